package main

import (
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// edges returns the times in picoseconds at which a one-bit signal takes a value.
func edges(vcd, signal, value string) (times []int64) {
	code := regexp.MustCompile(`\$var wire +1 (\S+) ` + signal + ` `).FindStringSubmatch(vcd)[1]
	var now int64
	for line := range strings.Lines(vcd) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			now = testkit.Must(strconv.ParseInt(line[1:], 10, 64))
		} else if line == value+code {
			times = append(times, now)
		}
	}
	return times
}

func TestSimWritesWaveforms(t *testing.T) {
	pair := testkit.TempFile(t, "pair.yaml", "bsl: 64\nnodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}]\nlinks: [{a: A, b: B}]")
	const flags = "--from A --fail-link A:B --packets 40 " +
		"--device-size ports=1,bsl=64,tables=2,rows=8,down-bits=32,adjacencies=8,labels=8,bfd-sessions=32,repair-bits=64"
	path := t.TempDir() + "/b.vcd"
	r := simulate(t, pair, flags, "--vcd", path, "--vcd-router", "B", "--vcd-from", "-2us", "--vcd-until", "1us")
	vcd, failure := string(testkit.Must(os.ReadFile(path))), r.Waves.Failure*1000
	near := func(got, want int64) bool { return got >= want && got <= want+4000 }

	if clock := edges(vcd, "clk_i", "1"); len(clock) != 750 || !near(clock[0], failure-2e6) {
		t.Errorf("with the failure at %d, the clock rises at %v", failure, clock)
	}
	if drops := edges(vcd, "link_i", "0"); len(drops) != 1 || !near(drops[0]+2000, failure) {
		t.Errorf("with the failure at %d, the link signal drops at %v", failure, drops)
	}
	// B gets a packet every 425.6 ns, and only until the failure. A would get them from its host to the end.
	if frames := edges(vcd, "in_valid_q", "1"); len(frames) < 4 || len(frames) > 5 || frames[len(frames)-1] > failure+100e3 {
		t.Errorf("with the failure at %d, frames come at %v", failure, frames)
	}
	if r.Waves = nil; !reflect.DeepEqual(r, simulate(t, pair, flags)) {
		t.Errorf("the waveforms change the result to %+v", r)
	}
}

func TestBadWaveformFlags(t *testing.T) {
	dir := t.TempDir()
	for flags, want := range map[string]string{
		"--vcd-router B2":                      "--vcd-router needs --vcd",
		"--vcd-until 1us":                      "--vcd-until needs --vcd",
		"--vcd X --html X":                     "--vcd would overwrite",
		"--vcd X/none":                         "cannot write",
		"--vcd X --vcd-router Z":               `--vcd-router: unknown node "Z"`,
		"--vcd X --vcd-until -1us":             "must be after --vcd-from",
		"--vcd X --vcd-until 1s":               "by at most 1ms",
		"--vcd X --vcd-from 2562047h":          "within 24h",
		"--vcd X --vcd-from 1ms":               "runs from -212.8µs to 212.8µs",
		"--vcd X --vcd-from -1ms":              "miss the stream",
		"--vcd X --vcd-from 0s --fail-node B1": `"B1" has no waveforms after it has failed`,
	} {
		args := []string{"sim", sevenRouters, "--from", "B1"}
		for word := range strings.FieldsSeq(flags) {
			args = append(args, strings.Replace(word, "X", dir+"/x", 1))
		}
		_, diagnostics := invoke(t, 2, args...)
		testkit.Contains(t, diagnostics, want)
	}
	if files := testkit.Must(os.ReadDir(dir)); len(files) > 0 {
		t.Errorf("%v are left", files)
	}
}
