package main

import (
	"cmp"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/serve"
)

type serveFlags struct {
	deviceFlags
	stateDir, metrics, logFormat string
	listen                       []string
	security                     endpoint.Security
	damping                      neighbors.Damping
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
	stateDirFlag(cmd, &f.stateDir)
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

func stateDirFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "state-dir", "/var/lib/nicmgr", "keep the state in `DIR`")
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

func (f *serveFlags) run(cmd *cobra.Command) error {
	endpoints, err := f.endpoints(cmd)
	if err != nil {
		return err
	}
	opts := serve.Options{
		StateDir: f.stateDir, Version: version(), Device: f.options(), Listen: endpoints[:len(f.listen):len(f.listen)],
		Router: router.Options{Damping: f.damping, AuditPeriod: f.audit, Poll: f.poll},
		Edge:   f.edge.options(), BFDD: f.bfdd.options(), OSPFD: f.ospf.socket, Underlay: f.ospf.Options, Log: f.logger(cmd.ErrOrStderr()),
	}
	if f.metrics != "" {
		opts.Metrics = endpoints[len(f.listen)]
	}
	return serve.Run(cmd.Context(), opts)
}
