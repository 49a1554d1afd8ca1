package interop

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// TestGNMI runs the manual's commands as they stand there.
func TestGNMI(t *testing.T) {
	if !enter(t) {
		return
	}
	ours, theirs := timers{100, 100, 50}, timers{100, 100, 40}
	m := newNetwork(t).meet(startBIRD, theirs, single4)
	m.nic.add(single4, ours)
	m.agree("the session is Up", ours, theirs)

	const setting = "export NICMGR_SERVER=unix:nicmgr.sock\n"
	printed := m.nic.shell(setting + testkit.ShellBlocks(t, repository+"/docs/reference/gnmi.md", "-capabilities")[0])
	for _, want := range []string{`"openconfig-bfd"`, `openconfig-bfd:interfaces`, `\"id\":\"port1\"`, `\"remote-address\":\"192.0.2.2\"`, `\"session-state\":\"UP\"`} {
		if !strings.Contains(printed, want) {
			t.Errorf("%s is missing from:\n%s", want, printed)
		}
	}
	if !regexp.MustCompile(`received-packets\\":\\"[1-9]`).MatchString(printed) {
		t.Errorf("no packet is counted in:\n%s", printed)
	}

	cli := m.nic.start("gnmi_cli", "sh", "-ec", setting+testkit.ShellBlocks(t, repository+"/docs/reference/gnmi.md", "ON_CHANGE")[0])
	leaf := fmt.Sprintf("bfd/interfaces/interface/bier0/peers/peer/%d/state/session-state, ", m.nic.sessions()[single4.theirs].Local.Discriminator)
	await(t, "gnmi_cli sees UP", func() error { return said(cli, leaf+"UP") })
	m.wire.cut(toNIC)
	await(t, "gnmi_cli sees DOWN", func() error { return said(cli, leaf+"DOWN") })
	m.nic.nicmgr("bfd", "shutdown", single4.name)
	await(t, "gnmi_cli sees ADMIN_DOWN", func() error { return said(cli, leaf+"ADMIN_DOWN") })
	t.Logf("gnmi_cli has printed:\n%s", cli.Printed())
}
