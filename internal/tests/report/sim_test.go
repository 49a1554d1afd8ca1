package report

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// arrives wants one tick for each arrival in the JSON, and its figures beside them.
func (b *tab) arrives() {
	b.Helper()
	var result netsim.Result
	testkit.Check(b, json.Unmarshal(b.printed, &result))
	b.click("#arrivals button", "Whole stream")
	type row struct {
		Texts                []string
		Own, ByBackup, Twice int
		Gap                  bool
	}
	rows := ask[map[string]row](b, `Object.fromEntries(all('.timeline').map(e => {
		const ticks = classes => (e.querySelector('[class="' + classes + '"]')?.getAttribute('d') ?? '').split('M').length - 1;
		const [name, ...texts] = [...e.querySelectorAll('text')].map(text => text.textContent);
		return [name, {texts, own: ticks('tick'), byBackup: ticks('tick backup'), twice: ticks('tick twice'), gap: !!e.querySelector('.gap')}];
	}))`)
	if len(rows) != len(result.Receivers) {
		b.Fatalf("the arrivals are of %v", rows)
	}
	for _, r := range result.Receivers {
		// A duplicate may hide an arrival that is close to it.
		got := rows[r.Name]
		if hidden := r.Received - r.ByBackup - got.Own; hidden < 0 || hidden > r.Duplicates || got.ByBackup != r.ByBackup ||
			got.Twice > 0 != (r.Duplicates > 0) || r.Lost > 0 && !got.Gap || !slices.Equal(got.Texts[:2], []string{fmt.Sprint(r.Lost), fmt.Sprint(r.Duplicates)}) {
			b.Errorf("%+v is drawn as %+v", r, got)
		}
	}
}

func TestSimulatedAbilene(t *testing.T) {
	file := nettest.Corpus(t, "topologies/zoo/Abilene.gml")
	b := open(t, "sim", file, "--from=New York", "--fail-link=Kansas City:Indianapolis", "--packets=100")
	b.photograph("abilene-sim")
	b.arrives()
	b.shows("#details .verdict", "✓ 10 of 10 get one copy")
	testkit.Contains(t, b.texts("#details")[0], "Backup pathsIndianapolis → Atlanta")
}

func TestSimulatedBackupEgress(t *testing.T) {
	b := open(t, "sim", examples+"egress-eight.yaml", "--from=A", "--fail-node=D", "--packets=300", "--reconverge=55us")
	b.photograph("egress-sim")
	b.shows("#failures .verdict", "1 lost", "repaired", "rerouted")
	b.shows("[aria-selected=true] .name", "Before reconvergence")
	b.shows("#details [data-result=stood-in]", "DH delivers instead")
	b.arrives()
	b.click("[role=option]", "First after the failure")
	testkit.Contains(t, b.texts("#details [data-result=lost]")[0], "yet to notice")
}
