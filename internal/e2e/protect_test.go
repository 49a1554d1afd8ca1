package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
)

func example(name string) string { return filepath.Join(filepath.Dir(sevenRouters), name) }

func TestTECommands(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	run := func(line string) *process { t.Helper(); return r.nicmgr(strings.Fields(line)...) }
	r.nicmgr("apply", "--tables", example("api/te.yaml")).succeeds()
	run("switchover east").succeeds()
	shown := run("show bift").succeeds()
	wantRow(t, shown, "14", "forward_connected, DoNotClear", "1,10-13,15")
	wantRow(t, shown, "15", "forward_routed", "far")
	_, repairs, _ := strings.Cut(shown, "\nFRR")
	repairs, _, _ = strings.Cut(repairs, "\nADJACENCY")
	mustContain(t, string(must(os.ReadFile("../../docs/cli.md"))), repairs)
	run("tree D").fails(1, "is a topology")

	r.nicmgr("apply", example("te-nine.yaml"), "--router", "B", "--te").succeeds()
	r.restart()
	mustContain(t, run("tree D H --from A").succeeds(), "1,4,36,39,44,52,58", "0208084800000009")
	mustContain(t, run("tree D --json").succeeds(), `"bits":[1,36,44]`)
	mustContain(t, r.nicmgr("__complete", "tree", "D", "").succeeds(), "C\nE\n")
	run("tree").fails(2, "name a receiver")
	run("tree G").fails(2, `"G"`, "cannot receive")
	run("apply --te --tables x").fails(2, "--te is for a topology")
	wantRow(t, run("show device").succeeds(), "max BSL with BIER-TE FRR", "256")
	r.reapplyShown()
}

// reapplyShown checks that what show intent prints has all of the tables.
func (r *router) reapplyShown() {
	r.t.Helper()
	want := r.intent().Tables
	r.nicmgr("apply", "--tables", tempFile(r.t, "tables.yaml", r.nicmgr("show", "intent").succeeds())).succeeds()
	if got := r.intent().Intent.GetTables(); !proto.Equal(got, want) {
		r.t.Errorf("the tables %v became %v", want, got)
	}
}

func TestEgressCommands(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	apply := func(flags string) *process {
		t.Helper()
		return r.nicmgr(append([]string{"apply", example("egress-eight.yaml")}, strings.Fields(flags)...)...)
	}
	p := apply("--router C")
	p.succeeds()
	mustContain(t, p.stderr.String(), "warning: without BFD", "D/node")
	wantRow(t, r.nicmgr("switchover", "D/node").succeeds(), "D/node", "held", "primary")
	r.nicmgr("switchover", "D").succeeds()
	wantRow(t, r.nicmgr("show", "bift").succeeds(), "1", "H", "switch to 4", "active")
	r.nicmgr("show", "tlvs").fails(2, "TLV type")
	mustContain(t, r.nicmgr("show", "tlvs", "--isis-tlv-type", "250").succeeds(), "no backup egress")

	apply("--router E --ospf-tlv-type 32768 --ospf-tlv D=8000:0004:0000:0003 --isis-tlv-type 250 --isis-tlv E=fa0400010004").succeeds()
	shown := r.nicmgr("show", "bift").succeeds()
	mustContain(t, shown, "Proxy BIFT")
	wantRow(t, shown, "1", "host for D", "primary")
	shown = r.nicmgr("show", "tlvs").succeeds()
	wantRow(t, shown, "mode", "switch")
	wantRow(t, shown, "OSPF TLV", "8000000400010004")
	wantRow(t, shown, "IS-IS TLV", "fa0400010004")
	for flags, want := range map[string]string{
		"--isis-tlv D=fa0":                              "pairs of hexadecimal digits",
		"--isis-tlv fa0400010004":                       "the router's name",
		"--isis-tlv D=fa0400010004":                     "IS-IS TLV type",
		"--isis-tlv D=fa0400010001 --isis-tlv-type 250": "its own backup-egress",
	} {
		apply("--router E "+flags).fails(2, want)
	}
	r.reapplyShown()
}
