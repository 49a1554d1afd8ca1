package lab

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// customer is a host behind an egress and its backup egress.
const customer = "tv"

// cut breaks something silently, and waits for OSPF.
func (l *lab) cut(target string) {
	l.t.Helper()
	l.run("cut", target)
	l.settle()
}

func (l *lab) heal(args ...string) {
	l.t.Helper()
	l.run(append([]string{"heal"}, args...)...)
	l.settle()
}

// B1 reaches B4, B5 and B7 through B6. Without that link it goes by B2 and B7, and from there by B6 to B5 and B4.
func TestLinks(t *testing.T) {
	l := up(t, sevenRouters, "--te")
	receivers := []string{"B4", "B5", "B7"}
	to := []string{"--to", "B4", "--to", "B5", "--to", "B7"}
	l.nicmgr(sender, append([]string{"flow", "add", "239.1.1.1"}, to...)...)
	l.nicmgr(sender, append([]string{"flow", "add", "ff0e::1:1"}, to...)...)
	l.nicmgr(sender, append([]string{"flow", "add", "239.1.1.2", "--te"}, to...)...)
	m := l.meter(
		l.stream("IPv4", "239.1.1.1", receivers...),
		l.stream("IPv6", "ff0e::1:1", receivers...),
		l.stream("BIER-TE", "239.1.1.2", receivers...),
	)
	l.wantOut()

	l.cut("B1:B6")
	l.wantOut("B1:B6")
	protected := m.repaired("cut B1:B6", receivers...)

	l.cut("B6:B7")
	l.wantOut("B1:B6", "B6:B7")
	m.repaired("then cut B6:B7", "B4", "B5")

	l.heal("B6:B7")
	l.heal("B1:B6")
	l.wantOut()
	m.lossless("heal both")

	l.run("apply", "--strategy", "none")
	m.lossless("take the backups away")
	l.cut("B1:B6")
	tallies := m.tally("cut B1:B6 without backups")
	for _, c := range tallies {
		m.report("unprotected", c)
	}
	unprotected := slices.MinFunc(tallies, func(a, b tally) int { return a.lost - b.lost })
	t.Logf("the cut of B1:B6 costs at most %v with backups, and at least %v without; BFD detects in %v, and OSPF in %v",
		protected, unprotected.outage(), detectionTime, ospfDead)
	if unprotected.lost <= mostLost(0) {
		t.Errorf("%v; so it is not the backups that end the other outages", unprotected)
	}
}

func TestKilledDaemons(t *testing.T) {
	l := up(t, sevenRouters)
	receivers := []string{"B4", "B5", "B7"}
	l.nicmgr(sender, "flow", "add", "239.1.1.1", "--to", "B4", "--to", "B5", "--to", "B7")
	m := l.meter(l.stream("IPv4", "239.1.1.1", receivers...))
	kill := func() {
		l.run("cut", "--daemon")
		for _, r := range l.status().Routers {
			if r.Daemon != "killed" {
				t.Fatalf("the daemon of %s is %s", r.Name, r.Daemon)
			}
		}
	}

	kill()
	time.Sleep(4 * detectionTime)
	m.lossless("kill every daemon")
	l.heal("--daemon")
	m.lossless("start them again")

	kill()
	l.run("cut", "B1:B6")
	time.Sleep(2 * detectionTime)
	m.repaired("cut B1:B6 with no daemon", receivers...)
	l.heal("--daemon")
	l.wantOut("B1:B6")
	m.lossless("start them again, and reconverge")
}

// The customer is behind B7 and its backup egress B3, which B1 reaches by B2. No other receiver is behind B7.
func TestDeadEgress(t *testing.T) {
	for mode, c := range map[string]struct {
		others  []string // besides the customer
		deliver []string // at B3
		second  []string // whom the second cut hits
	}{
		"switch": {others: []string{"B4", "B5"}, second: []string{customer}},
		"proxy":  {others: []string{"B3", "B5"}, deliver: []string{"--for", "B7"}, second: []string{customer, "B3"}},
	} {
		t.Run(mode, func(t *testing.T) {
			network := strings.Replace(string(testkit.Must(os.ReadFile(sevenRouters))),
				"bfr-id: 7}", "bfr-id: 7, backup-egress: {node: B3, mode: "+mode+"}}", 1)
			l := up(t, testkit.TempFile(t, "seven.yaml", network), "--host", customer+"=B7,B3")
			l.nicmgr(sender, "flow", "add", "239.1.1.1", "--to", "B7", "--to", c.others[0], "--to", c.others[1])
			l.nicmgr("B7", "flow", "deliver", "--interface", customer)
			l.nicmgr("B3", append([]string{"flow", "deliver", "--interface", customer}, c.deliver...)...)
			m := l.meter(l.stream("IPv4", "239.1.1.1", append(c.others, customer)...))

			l.cut("B7")
			l.wantOut("B7")
			m.repaired("kill B7", customer)

			l.cut("B1:B2")
			l.wantOut("B7", "B1:B2")
			m.repaired("then cut B1:B2", c.second...)

			l.heal("B1:B2")
			l.heal("B7")
			l.wantOut()
			m.lossless("heal both")
		})
	}
}
