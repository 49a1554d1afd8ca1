package topology

import (
	"fmt"
	"strings"
	"testing"
)

func TestProxySets(t *testing.T) {
	for ids, want := range map[[2]int]string{
		{127 * 64, 1}:    "",
		{127*64 + 1, 1}:  `node "D": mode proxy protects sets 0 to 126, and the node is in set 127; raise bsl, or use a bfr-id up to 8128`,
		{1, 129*64 + 1}:  "",
		{65, 129*64 + 1}: `node "D": mode proxy needs set 129 for the proxy BIFT of set 1, but "H" is in it`,
	} {
		text := fmt.Sprintf("bsl: 64\nnodes: [{name: D, bfr-id: %d, backup-egress: {node: H, mode: proxy}}, {name: H, bfr-id: %d}]\n"+
			"links: [{a: D, b: H}]", ids[0], ids[1])
		if _, err := Parse("net.yaml", []byte(text), Options{}); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("BFR-ids %v: got %v, want %q", ids, err, want)
		}
	}
}
