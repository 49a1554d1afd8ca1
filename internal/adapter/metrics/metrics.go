// Package metrics shows a router to Prometheus.
package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router"
)

type metric struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

var allMetrics []metric

func newMetric(kind prometheus.ValueType, name, help string, labels ...string) metric {
	m := metric{prometheus.NewDesc("biernic_"+name, help, labels, nil), kind}
	allMetrics = append(allMetrics, m)
	return m
}

var (
	metricUp          = newMetric(prometheus.GaugeValue, "device_up", "1 unless the device has failed.")
	metricGeneration  = newMetric(prometheus.GaugeValue, "intent_generation", "Intents that were accepted.")
	metricReloads     = newMetric(prometheus.CounterValue, "device_reloads_total", "Resets after which the device was loaded again.")
	metricRepairs     = newMetric(prometheus.CounterValue, "device_repairs_total", "Audits that found the device wrong.")
	metricOnBackup    = newMetric(prometheus.GaugeValue, "neighbor_on_backup", "1 while the neighbour's down bit is set.", "neighbor")
	metricSwitchovers = newMetric(prometheus.CounterValue, "neighbor_switchovers_total", "Moves to the backups.", "neighbor")
	metricFrames      = newMetric(prometheus.CounterValue, "port_frames_total", "Frames received and sent.", "port", "direction")
	metricBytes       = newMetric(prometheus.CounterValue, "port_bytes_total", "Bytes received and sent, without FCS.", "port", "direction")
	metricHandled     = newMetric(prometheus.CounterValue, "port_handled_total", "Received frames that were sent on.", "port", "how")
	metricDrops       = newMetric(prometheus.CounterValue, "port_drops_total", "Frames and copies dropped.", "port", "reason")
	metricCopies      = newMetric(prometheus.CounterValue, "adjacency_copies_total", "Copies sent.", "adjacency")

	metricBFDState     = newMetric(prometheus.GaugeValue, "bfd_session_state", "0 AdminDown, 1 Down, 2 Init, 3 Up.", "session", "peer")
	metricBFDFailed    = newMetric(prometheus.GaugeValue, "bfd_session_failed", "1 from a failure until the session is Up or shut down.", "session", "peer")
	metricBFDProblem   = newMetric(prometheus.GaugeValue, "bfd_session_problem", "1 while it cannot run, or cannot learn its way out.", "session", "peer")
	metricBFDDetection = newMetric(prometheus.GaugeValue, "bfd_session_detection_seconds", "The negotiated detection time.", "session", "peer")
	metricBFDFailures  = newMetric(prometheus.CounterValue, "bfd_session_failures_total", "Failures that the device counted.", "session", "peer")
	metricBFDPackets   = newMetric(prometheus.CounterValue, "bfd_session_packets_total", "Control packets.", "session", "peer", "direction")
)

// A Collector is a prometheus.Collector for one router.
type Collector struct {
	router *router.Router
	calls  *prometheus.CounterVec
	sums   edgeSums
}

// New returns a Collector that is yet to be registered.
func New(r *router.Router) *Collector {
	return &Collector{router: r, calls: prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "biernic_grpc_calls_total", Help: "Unary calls that were answered.",
	}, []string{"method", "code"})}
}

// CountCall counts an answer of the gRPC server.
func (c *Collector) CountCall(method, code string) { c.calls.WithLabelValues(method, code).Inc() }

// Describe names every metric, those that have no value now too.
func (c *Collector) Describe(descs chan<- *prometheus.Desc) {
	c.calls.Describe(descs)
	for _, m := range allMetrics {
		descs <- m.desc
	}
}

// Collect reads the device. What a failed device cannot give is left out.
func (c *Collector) Collect(metrics chan<- prometheus.Metric) {
	c.calls.Collect(metrics)
	put := func(m metric, value uint64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(m.desc, m.kind, float64(value), labels...)
	}
	flag := map[bool]uint64{true: 1}

	s := c.router.Status()
	put(metricUp, flag[s.Device != pb.DeviceState_DEVICE_STATE_FAILED])
	put(metricGeneration, s.Generation)
	put(metricReloads, s.Reloads)
	put(metricRepairs, s.Repairs)

	if neighbors, err := c.router.Neighbors(); err == nil {
		for _, n := range neighbors {
			put(metricOnBackup, flag[n.OnBackup], n.Name)
			put(metricSwitchovers, n.Switchovers, n.Name)
		}
	}

	sessions, _ := c.router.BFD().Read()
	for i := range sessions {
		s := &sessions[i]
		name, peer := s.Name, s.Config.Peer.String()
		put(metricBFDState, uint64(s.Local.State), name, peer)
		put(metricBFDFailed, flag[s.Failed], name, peer)
		put(metricBFDProblem, flag[s.Problem != ""], name, peer)
		metrics <- prometheus.MustNewConstMetric(metricBFDDetection.desc, metricBFDDetection.kind, s.Detection.Seconds(), name, peer)
		put(metricBFDFailures, s.Failures, name, peer)
		put(metricBFDPackets, s.RxPackets, name, peer, "rx")
		put(metricBFDPackets, s.TxPackets, name, peer, "tx")
	}

	c.collectEdge(put)

	counters, _ := c.router.Counters()
	for _, p := range counters.GetPorts() {
		port := "host"
		if p.Port != nil {
			port = strconv.Itoa(int(*p.Port))
		}
		for name, n := range p.Traffic {
			switch name {
			case "rx_frames", "tx_frames":
				put(metricFrames, n, port, name[:2])
			case "rx_bytes", "tx_bytes":
				put(metricBytes, n, port, name[:2])
			default:
				put(metricHandled, n, port, name)
			}
		}
		for reason, n := range p.Drops {
			put(metricDrops, n, port, reason)
		}
	}
	for _, a := range counters.GetAdjacencies() {
		put(metricCopies, a.Copies, a.Name)
	}
}
