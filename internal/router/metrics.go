package router

import (
	"context"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	pb "github.com/biernic/biernic/api/biernic/v1"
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

func newCallCounter() *prometheus.CounterVec {
	return prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "biernic_grpc_calls_total", Help: "Unary calls that were answered.",
	}, []string{"method", "code"})
}

// Describe makes a Daemon a prometheus.Collector.
func (d *Daemon) Describe(descs chan<- *prometheus.Desc) {
	d.calls.Describe(descs)
	for _, m := range allMetrics {
		descs <- m.desc
	}
}

// Collect reads the device. What a failed device cannot give is left out.
func (d *Daemon) Collect(metrics chan<- prometheus.Metric) {
	d.calls.Collect(metrics)
	put := func(m metric, value uint64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(m.desc, m.kind, float64(value), labels...)
	}
	flag := map[bool]uint64{true: 1}

	s := d.hub.getStatus()
	put(metricUp, flag[s.Device != pb.DeviceState_DEVICE_STATE_FAILED])
	put(metricGeneration, s.Generation)
	put(metricReloads, s.Reloads)
	put(metricRepairs, s.Repairs)

	if neighbors, err := d.tracker.list(); err == nil {
		for _, n := range neighbors {
			put(metricOnBackup, flag[n.OnBackup], n.Name)
			put(metricSwitchovers, n.Switchovers, n.Name)
		}
	}

	sessions, _ := d.bfd.Read()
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

	d.collectEdge(put)

	counters, _ := d.ReadCounters(context.Background(), nil)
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
