package router_test

import (
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/tests/ospftest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestOnlyAnApplyAndAStartParseTheTopology(t *testing.T) {
	r, server, ctx, in := newEdgeRig(t), ospftest.Serve(t), t.Context(), sevenByOSPF()
	in.GetTopology().Policy = &pb.Policy{Te: true}
	server.Set(ospftest.Advertise(r.router.Intent().Network(), 0, "B1>B6", "B6>B1").Answer)
	for _, step := range []struct {
		name string
		want uint64
		work func()
	}{
		{"an apply", 1, func() { r.apply(in) }},
		{"a reconvergence, and its status", 0, func() { r.followUntil(server, 1) }},
		{"an apply that keeps what was learnt", 1, func() { r.apply(in) }},
		{"a flow", 0, func() { testkit.Must(r.writeFlows(flowTo("239.1.1.2", "B4", "B5"))) }},
		{"a list of flows", 0, func() { r.flowList() }},
		{"a tree", 0, func() { testkit.Must(r.GetTree(ctx, &pb.GetTreeRequest{To: []string{"B5"}})) }},
		{"the TLVs", 0, func() {
			testkit.Must(r.GetBackupEgressTlvs(ctx, &pb.GetBackupEgressTlvsRequest{Types: &pb.TlvTypes{Isis: 250}}))
		}},
		{"the intent and the tables", 0, func() { testkit.Must(r.GetIntent(ctx, nil)); r.tables() }},
		{"a switchover", 0, func() { r.switchover("B2") }},
		{"an audit", 0, func() { r.router.Maintain(ctx, true) }},
		{"a restart", 1, r.restart},
	} {
		before := intent.Parses()
		step.work()
		if got := intent.Parses() - before; got != step.want {
			t.Errorf("%s: parsed the topology %d times, not %d", step.name, got, step.want)
		}
	}
}
