package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/store"
)

// stopTime is how long calls in progress get to finish when the daemon stops.
const stopTime = 5 * time.Second

type serveFlags struct {
	deviceFlags
	stateDir, metrics, logFormat string
	listen                       []string
	security                     endpoint.Security
	damping                      router.Damping
	audit, poll                  time.Duration
	logLevel                     slog.Level
	bfdd                         bfddFlags
	ospf                         ospfFlags
	edge                         edgeFlags
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve --device sim|pci:ADDRESS",
		Short: "Run the daemon for one NIC",
		Long: "Keep one NIC forwarding by the stored intent, and serve the gRPC API.\n" +
			"The daemon can be stopped or killed at any moment: the NIC goes on, and a restart adopts it.",
		Example: "  nicmgr serve --device pci:0000:3b:00.0\n" +
			"  nicmgr serve --device sim --state-dir state --listen unix:nicmgr.sock",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.stateDir, "state-dir", "/var/lib/nicmgr", "keep the state in `DIR`")
	flags.StringArrayVar(&f.listen, "listen", []string{endpoint.Default}, "serve gRPC on `ADDRESS`: unix:PATH or tcp:HOST:PORT (repeatable)")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus metrics on `ADDRESS`, at /metrics")
	securityFlags(cmd, &f.security)
	flags.DurationVar(&f.damping.WaitToRestore, "wait-to-restore", 10*time.Second, "how long a link must be back before traffic returns to it")
	flags.DurationVar(&f.damping.MaxWait, "max-wait", 5*time.Minute, "the most to which flaps can double that wait")
	flags.DurationVar(&f.audit, "audit-period", 30*time.Second, "how often to compare the device with the intent; 0 for never")
	flags.DurationVar(&f.poll, "poll", router.DefaultPoll, "how often to look at the device for resets and switchovers")
	flags.Var(newChoice(&f.logFormat, "text", "json"), "log-format", "`FORMAT` of the log on standard error: text or json")
	flags.Var(textValue{&f.logLevel}, "log-level", "least `LEVEL` to log: debug, info, warn or error")
	f.edge.register(cmd)
	f.bfdd.register(cmd)
	f.ospf.register(cmd)
	f.register(cmd)
	return cmd
}

// securityFlags are the same for the daemon and its clients.
func securityFlags(cmd *cobra.Command, s *endpoint.Security) {
	flags := cmd.Flags()
	flags.StringVar(&s.Cert, "tls-cert", "", "for TCP: our certificate, a PEM `FILE`")
	flags.StringVar(&s.Key, "tls-key", "", "for TCP: our private key, a PEM `FILE`")
	flags.StringVar(&s.CA, "tls-ca", "", "for TCP: the authority that signs the other side's certificate, a PEM `FILE`")
	flags.BoolVar(&s.Insecure, "insecure", false, "for TCP on loopback: no TLS, which lets in every user of this machine")
}

// endpoints checks the flags. The metrics' endpoint, if any, is the last.
func (f *serveFlags) endpoints(cmd *cobra.Command) (all []*endpoint.Endpoint, err error) {
	if !cmd.Flags().Changed("max-wait") {
		f.damping.MaxWait = max(f.damping.MaxWait, f.damping.WaitToRestore)
	}
	switch {
	case f.damping.WaitToRestore < 0 || f.audit < 0:
		return nil, badInput("--wait-to-restore and --audit-period cannot be negative")
	case f.poll < time.Millisecond || f.poll > time.Second:
		return nil, badInput("--poll is %v, and must be from 1ms to 1s", f.poll)
	case f.damping.MaxWait < f.damping.WaitToRestore || f.damping.MaxWait > 1000*time.Hour:
		return nil, badInput("--max-wait is %v, and must be from --wait-to-restore to 1000h", f.damping.MaxWait)
	}
	addresses := f.listen
	if f.metrics != "" {
		addresses = append(addresses, f.metrics)
	}
	for _, address := range addresses {
		e, err := endpoint.Parse(address, f.security)
		if err != nil {
			return nil, badInput("%w", err)
		}
		all = append(all, e)
	}
	return all, cmp.Or(f.edge.check(cmd), f.bfdd.check(cmd), f.ospf.check(cmd), f.check(cmd))
}

func (f *serveFlags) logger(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: f.logLevel}
	if f.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// run takes everything that can be refused before it writes to the device.
func (f *serveFlags) run(cmd *cobra.Command) error {
	endpoints, err := f.endpoints(cmd)
	if err != nil {
		return err
	}
	log := f.logger(cmd.ErrOrStderr())
	st, err := store.Open(f.stateDir)
	if err != nil {
		return err
	}
	defer st.Close()
	state, err := st.Load()
	if err != nil {
		return err
	}
	listeners := make([]net.Listener, len(endpoints))
	for i, e := range endpoints {
		if listeners[i], err = e.Listen(); err != nil {
			return err
		}
		defer listeners[i].Close()
	}
	bus, netdevs, err := f.open(cmd.Context(), filepath.Join(f.stateDir, "sim.sock"), log)
	if err != nil {
		return err
	}
	defer bus.Close()
	opts := router.Options{
		Device: f.device, Version: version(), Damping: f.damping, AuditPeriod: f.audit, Poll: f.poll, Netdevs: f.hostNetdevs(netdevs), Log: log,
	}
	d, err := router.New(bus, st, state, opts)
	if err != nil {
		return fmt.Errorf("%s: %w", f.device, err)
	}
	if err := checkNetdevs(cmd.Context(), d, netdevs); err != nil {
		return err
	}
	runBfdd, err := f.bfdd.open(d, f.stateDir, log)
	if err != nil {
		return err
	}
	runEdge, closeEdge, err := f.edge.open(d, opts.Netdevs, log)
	if err != nil {
		return err
	}
	defer closeEdge()

	all, ctx := errgroup.WithContext(cmd.Context())
	f.followNetdevs(ctx, all, d, netdevs)
	if ctx.Err() != nil {
		return cmp.Or(all.Wait(), ctx.Err())
	}
	d.Start(ctx)
	all.Go(func() error { d.Run(ctx); return nil })
	all.Go(func() error { return runEdge(ctx) })
	all.Go(func() error { runBfdd(ctx); return nil })
	f.ospf.follow(ctx, all, d)
	f.serve(ctx, all, d, log, endpoints, listeners)

	var addresses []string
	for _, l := range listeners {
		addresses = append(addresses, l.Addr().Network()+":"+l.Addr().String())
	}
	log.Info("serving", "device", f.device, "listen", strings.Join(addresses, " "), "generation", state.Generation)
	if _, err := systemd.SdNotify(false, systemd.SdNotifyReady); err != nil {
		log.Warn("cannot notify systemd", "error", err)
	}
	if err := all.Wait(); cmd.Context().Err() == nil {
		return err
	}
	log.Info("stopped; the device goes on forwarding")
	return nil
}

func (f *serveFlags) serve(ctx context.Context, all *errgroup.Group, d *router.Daemon, log *slog.Logger, endpoints []*endpoint.Endpoint, listeners []net.Listener) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(d, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	for i, e := range endpoints {
		if i == len(f.listen) {
			all.Go(func() error { return serveMetrics(ctx, log, registry, listeners[i], e.TLS) })
			continue
		}
		var options []grpc.ServerOption
		if e.TLS != nil {
			options = append(options, grpc.Creds(credentials.NewTLS(e.TLS)))
		}
		server := d.NewServer(options...)
		serveGNMI(ctx, server, d)
		all.Go(func() error { return server.Serve(listeners[i]) })
		all.Go(func() error {
			<-ctx.Done()
			defer time.AfterFunc(stopTime, server.Stop).Stop()
			server.GracefulStop()
			return nil
		})
	}
}

func serveMetrics(ctx context.Context, log *slog.Logger, registry *prometheus.Registry, listener net.Listener, config *tls.Config) error {
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	server := &http.Server{
		Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
