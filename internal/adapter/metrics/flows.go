package metrics

import (
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/flows"
)

// No label names a flow, since there may be tens of thousands. ListFlows has each one's counters.
var (
	metricEdgeUp      = newMetric(prometheus.GaugeValue, "edge_up", "1 unless the host edge has failed.")
	metricEdgeEntries = newMetric(prometheus.GaugeValue, "edge_entries", "Flows and deliveries that are stored.", "kind")
	metricEdgeProblem = newMetric(prometheus.GaugeValue, "edge_problems", "Flows and deliveries that have a problem.", "kind")
	metricEdgePackets = newMetric(prometheus.CounterValue, "edge_packets_total", "IP packets sent by flows, and delivered.", "kind")
	metricEdgeBytes   = newMetric(prometheus.CounterValue, "edge_bytes_total", "Their bytes.", "kind")
	metricEdgeDrops   = newMetric(prometheus.CounterValue, "edge_drops_total", "Packets that the host edge dropped.", "reason")
)

// A runningSum adds up counters that come and go, and never falls.
type runningSum[K comparable] struct {
	last map[K]edge.Traffic
	sum  edge.Traffic
}

func (r *runningSum[K]) add(now map[K]edge.Traffic) edge.Traffic {
	for key, n := range now {
		before := r.last[key]
		if n.Packets < before.Packets || n.Bytes < before.Bytes {
			before = edge.Traffic{} // deleted, and made again
		}
		r.sum.Packets += n.Packets - before.Packets
		r.sum.Bytes += n.Bytes - before.Bytes
	}
	r.last = now
	return r.sum
}

type edgeSums struct {
	mu         sync.Mutex // held from the reading on, so that the sums get them in order
	flows      runningSum[edge.Channel]
	deliveries runningSum[edge.Match]
}

func (c *Collector) collectEdge(put func(m metric, value uint64, labels ...string)) {
	c.sums.mu.Lock()
	defer c.sums.mu.Unlock()
	list, counters := c.router.ListFlows(flows.Query{AllOwners: true})
	if list.Edge == nil && len(list.Flows)+len(list.Deliveries) == 0 {
		return
	}
	one := map[bool]uint64{true: 1}
	var flowProblems, deliveries, deliveryProblems uint64
	for _, s := range list.Flows {
		flowProblems += one[s.Problem != ""]
	}
	for _, s := range list.Deliveries {
		deliveries += one[!s.BuiltIn]
		deliveryProblems += one[s.Problem != ""]
	}
	put(metricEdgeUp, one[list.Edge != nil && list.Edge.Error == ""])
	put(metricEdgeEntries, uint64(len(list.Flows)), "flow")
	put(metricEdgeEntries, deliveries, "delivery")
	put(metricEdgeProblem, flowProblems, "flow")
	put(metricEdgeProblem, deliveryProblems, "delivery")
	if counters == nil {
		return
	}
	sent := make(map[edge.Channel]edge.Traffic, len(counters.Flows))
	for channel, n := range counters.Flows {
		sent[channel] = n.Traffic
	}
	for kind, sum := range map[string]edge.Traffic{"flow": c.sums.flows.add(sent), "delivery": c.sums.deliveries.add(counters.Deliveries)} {
		put(metricEdgePackets, sum.Packets, kind)
		put(metricEdgeBytes, sum.Bytes, kind)
	}
	for reason, n := range counters.Drops {
		put(metricEdgeDrops, n, reason)
	}
}
