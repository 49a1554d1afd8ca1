package main

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/serve"
)

// serveFlags are the daemon's options, and the flags that must be parsed into them.
type serveFlags struct {
	serve.Options
	metrics, logFormat string
	listen             []string
	security           endpoint.Security
	logLevel           slog.Level
	sim                simdevFlags
}

func serveCommand() *cobra.Command {
	f := serveFlags{Options: serve.Options{Version: version()}}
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
	stateDirFlag(cmd, &f.StateDir)
	flags.StringArrayVar(&f.listen, "listen", []string{endpoint.Default}, "serve gRPC on `ADDRESS`: unix:PATH or tcp:HOST:PORT (repeatable)")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus metrics on `ADDRESS`, at /metrics")
	securityFlags(cmd, &f.security)
	flags.DurationVar(&f.Router.Damping.WaitToRestore, "wait-to-restore", 10*time.Second, "how long a link must be back before traffic returns to it")
	flags.DurationVar(&f.Router.Damping.MaxWait, "max-wait", 5*time.Minute, "the most to which flaps can double that wait")
	flags.DurationVar(&f.Router.AuditPeriod, "audit-period", 30*time.Second, "how often to compare the device with the intent; 0 for never")
	flags.DurationVar(&f.Router.Poll, "poll", router.DefaultPoll, "how often to look at the device for resets and switchovers")
	flags.Var(newChoice(&f.logFormat, "text", "json"), "log-format", "`FORMAT` of the log on standard error: text or json")
	flags.Var(textValue{&f.logLevel}, "log-level", "least `LEVEL` to log: debug, info, warn or error")
	f.registerAdapters(cmd)
	f.registerDevice(cmd)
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

func (f *serveFlags) run(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("max-wait") {
		f.Router.Damping.MaxWait = max(f.Router.Damping.MaxWait, f.Router.Damping.WaitToRestore)
	}
	switch {
	case f.Router.Damping.WaitToRestore < 0 || f.Router.AuditPeriod < 0:
		return badInput("--wait-to-restore and --audit-period cannot be negative")
	case f.Router.Poll < time.Millisecond || f.Router.Poll > time.Second:
		return badInput("--poll is %v, and must be from 1ms to 1s", f.Router.Poll)
	case f.Router.Damping.MaxWait < f.Router.Damping.WaitToRestore || f.Router.Damping.MaxWait > 1000*time.Hour:
		return badInput("--max-wait is %v, and must be from --wait-to-restore to 1000h", f.Router.Damping.MaxWait)
	}
	if err := cmp.Or(f.parseEndpoints(), f.checkAdapters(cmd.Flags().Changed), f.parseDevice(cmd)); err != nil {
		return err
	}
	options := &slog.HandlerOptions{Level: f.logLevel}
	if f.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)); f.logFormat == "json" {
		f.Log = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return serve.Run(cmd.Context(), f.Options)
}

func (f *serveFlags) parseEndpoints() (err error) {
	f.Listen = make([]*endpoint.Endpoint, len(f.listen))
	for i := 0; i < len(f.listen) && err == nil; i++ {
		f.Listen[i], err = endpoint.Parse(f.listen[i], f.security)
	}
	if f.metrics != "" && err == nil {
		f.Metrics, err = endpoint.Parse(f.metrics, f.security)
	}
	return fault.Invalid.Mark(err)
}
