package serve

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	gpb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/biernic/biernic/internal/adapter/gnmi"
	"github.com/biernic/biernic/internal/adapter/grpcapi"
	"github.com/biernic/biernic/internal/adapter/metrics"
	"github.com/biernic/biernic/internal/base/endpoint"
)

// stopTime is how long calls in progress get to finish when the daemon stops.
const stopTime = 5 * time.Second

func (d *daemon) openListeners(ctx context.Context, listeners map[*endpoint.Endpoint]net.Listener) {
	collector := metrics.New(d.router)
	service := grpcapi.New(d.router, grpcapi.Options{
		Device: d.Device.Name, Version: d.Version, OSPF: d.ospf.Status, Answered: collector.CountCall, Log: d.Log,
	})
	for _, e := range d.Listen {
		var options []grpc.ServerOption
		if e.TLS != nil {
			options = append(options, grpc.Creds(credentials.NewTLS(e.TLS)))
		}
		server := service.NewServer(options...)
		gpb.RegisterGNMIServer(server, gnmi.New(ctx, d.router.BFD())) // so it is under this listener's rules of access
		d.tasks = append(d.tasks, func(context.Context) error { return server.Serve(listeners[e]) })
		d.start(func(ctx context.Context) {
			<-ctx.Done()
			defer time.AfterFunc(stopTime, server.Stop).Stop()
			server.GracefulStop()
		})
	}
	if d.Metrics != nil {
		d.tasks = append(d.tasks, func(ctx context.Context) error { return d.serveMetrics(ctx, collector, listeners[d.Metrics]) })
	}
}

func (d *daemon) serveMetrics(ctx context.Context, collector *metrics.Collector, listener net.Listener) error {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if d.Metrics.TLS != nil {
		listener = tls.NewListener(listener, d.Metrics.TLS)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	server := &http.Server{
		Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
