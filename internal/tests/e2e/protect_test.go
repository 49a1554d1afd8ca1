package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func example(name string) string { return filepath.Join(filepath.Dir(sevenRouters), name) }

func TestTECommands(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	run := func(line string) *testkit.Process { t.Helper(); return r.nicmgr(strings.Fields(line)...) }
	r.nicmgr("apply", "--tables", example("api/te.yaml")).Succeeds()
	run("switchover east").Succeeds()
	shown := run("show bift").Succeeds()
	wantRow(t, shown, "14", "forward_connected, DoNotClear", "1,10-13,15")
	wantRow(t, shown, "15", "forward_routed", "far")
	_, repairs, _ := strings.Cut(shown, "\nFRR")
	repairs, _, _ = strings.Cut(repairs, "\nADJACENCY")
	testkit.Contains(t, string(testkit.Must(os.ReadFile("../../../docs/reference/cli.md"))), repairs)
	run("tree D").Fails(1, "is a topology")

	r.nicmgr("apply", example("te-nine.yaml"), "--router", "B", "--te").Succeeds()
	r.restart()
	testkit.Contains(t, run("tree D H --from A").Succeeds(), "1,4,36,39,44,52,58", "0208084800000009")
	testkit.Contains(t, run("tree D --json").Succeeds(), `"bits":[1,36,44]`)
	testkit.Contains(t, r.nicmgr("__complete", "tree", "D", "").Succeeds(), "C\nE\n")
	run("tree").Fails(2, "name a receiver")
	run("tree G").Fails(2, `"G"`, "cannot receive")
	run("apply --te --tables x").Fails(2, "--te is for a topology")
	wantRow(t, run("show device").Succeeds(), "max BSL with BIER-TE FRR", "256")
	r.reapplyShown()
}

// reapplyShown checks that what show intent prints has all of the tables.
func (r *router) reapplyShown() {
	r.t.Helper()
	want := r.intent().Tables
	r.nicmgr("apply", "--tables", testkit.TempFile(r.t, "tables.yaml", r.nicmgr("show", "intent").Succeeds())).Succeeds()
	if got := r.intent().Intent.GetTables(); !proto.Equal(got, want) {
		r.t.Errorf("the tables %v became %v", want, got)
	}
}

func TestEgressCommands(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	apply := func(flags string) *testkit.Process {
		t.Helper()
		return r.nicmgr(append([]string{"apply", example("egress-eight.yaml")}, strings.Fields(flags)...)...)
	}
	p := apply("--router C")
	p.Succeeds()
	testkit.Contains(t, p.Stderr.String(), "warning: without BFD", "D/node")
	wantRow(t, r.nicmgr("switchover", "D/node").Succeeds(), "D/node", "held", "primary")
	r.nicmgr("switchover", "D").Succeeds()
	wantRow(t, r.nicmgr("show", "bift").Succeeds(), "1", "H", "switch to 4", "active")
	r.nicmgr("show", "tlvs").Fails(2, "TLV type")
	testkit.Contains(t, r.nicmgr("show", "tlvs", "--isis-tlv-type", "250").Succeeds(), "no backup egress")

	apply("--router E --ospf-tlv-type 32768 --ospf-tlv D=8000:0004:0000:0003 --isis-tlv-type 250 --isis-tlv E=fa0400010004").Succeeds()
	shown := r.nicmgr("show", "bift").Succeeds()
	testkit.Contains(t, shown, "Proxy BIFT")
	wantRow(t, shown, "1", "host for D", "primary")
	shown = r.nicmgr("show", "tlvs").Succeeds()
	wantRow(t, shown, "mode", "switch")
	wantRow(t, shown, "OSPF TLV", "8000000400010004")
	wantRow(t, shown, "IS-IS TLV", "fa0400010004")
	for flags, want := range map[string]string{
		"--isis-tlv D=fa0":                              "pairs of hexadecimal digits",
		"--isis-tlv fa0400010004":                       "the router's name",
		"--isis-tlv D=fa0400010004":                     "IS-IS TLV type",
		"--isis-tlv D=fa0400010001 --isis-tlv-type 250": "its own backup-egress",
	} {
		apply("--router E "+flags).Fails(2, want)
	}
	r.reapplyShown()
}
