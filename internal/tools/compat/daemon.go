package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// readUntil starts a command, and returns what it has written to a pipe once a line has the text.
// It fails if the command ends first. The caller must call stop otherwise.
func readUntil(cmd *exec.Cmd, pipe *io.Writer, text string) (written string, stop func(), err error) {
	from, to, err := os.Pipe()
	if err != nil {
		return "", nil, err
	}
	*pipe = to
	if err := errors.Join(cmd.Start(), to.Close()); err != nil {
		return "", nil, errors.Join(err, from.Close())
	}
	stop = func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		_ = cmd.Wait()                          // its status says nothing of what it offers
		from.Close()
	}
	for scanner := bufio.NewScanner(from); scanner.Scan(); {
		if written += scanner.Text() + "\n"; strings.Contains(scanner.Text(), text) {
			go io.Copy(io.Discard, from) //nolint:errcheck // it ends when stop closes the pipe
			return written, stop, nil
		}
	}
	stop()
	return "", nil, fmt.Errorf("nicmgr %s ended:\n%s", strings.Join(cmd.Args[1:], " "), written)
}

// serve returns once a daemon runs on a simulated NIC, which ends with it.
func (w *workspace) serve(attributes *syscall.SysProcAttr, flags ...string) (stop func(), err error) {
	cmd := w.nicmgr(append(strings.Fields(
		"serve --device sim --linger 0s --state-dir state --listen unix:api.sock --metrics unix:metrics.sock --log-format json"), flags...)...)
	cmd.SysProcAttr = attributes
	_, stop, err = readUntil(cmd, &cmd.Stderr, `"msg":"serving"`)
	return stop, err
}

// metrics gives the name, type and labels of each of the product's own.
func (w *workspace) metrics() (facts []string, err error) {
	client := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(w.path, "metrics.sock"))
		},
	}}
	response, err := client.Get("http://localhost/metrics")
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	for name, family := range families {
		if !strings.HasPrefix(name, "biernic_") {
			continue
		}
		facts = append(facts, fmt.Sprintf("metric %s %s", name, strings.ToLower(family.GetType().String())))
		for _, metric := range family.Metric {
			for _, label := range metric.Label {
				facts = append(facts, fmt.Sprintf("metric %s label %s", name, label.GetName()))
			}
		}
	}
	return facts, err
}

// served runs a script against a daemon, and then reads its watch and its metrics.
func served(t *tree, script string, attributes *syscall.SysProcAttr, flags ...string) ([]string, error) {
	w, err := t.workspace()
	if err != nil {
		return nil, err
	}
	stop, err := w.serve(attributes, flags...)
	if err != nil {
		return nil, err
	}
	defer stop()
	fields, err := w.script(script)
	if err != nil {
		return nil, err
	}
	watch := w.nicmgr("watch", "--json")
	text, stopWatch, err := readUntil(watch, &watch.Stdout, `"synced"`)
	if err != nil {
		return nil, err
	}
	stopWatch()
	events, errEvents := fieldsOf("watch", text)
	metrics, errMetrics := w.metrics()
	return slices.Concat(fields, events, metrics), errors.Join(errEvents, errMetrics)
}

// daemonFacts shows which message each command prints. Fields that no sample sets are held by the protobufs' record.
func daemonFacts(t *tree) ([]string, error) { return served(t, "daemon.script", nil) }

func edgeFacts(t *tree) ([]string, error) {
	return served(t, "edge.script", &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}, "--edge", "bier0", "--host-tap", "0=host0", "--host-tap", "1=host1")
}
