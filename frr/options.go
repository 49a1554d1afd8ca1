package frr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/biernic/biernic/topology"
)

// Options say what a Planner protects, and how. The zero value is TI-LFA with node protection.
type Options struct {
	Strategy Strategy
	Protect  Level

	// MinCopies chooses remote and TI-LFAs that serve many BFERs each, at the price of longer
	// paths (section 6.2.7). It never gives up protection, nor a normal LFA.
	MinCopies bool

	// Without is left out of the network, as after reconvergence. Nodes and links keep their numbers.
	Without topology.Failure
}

// A Strategy is a way to choose backups (section 6).
type Strategy uint8

// The strategies. Each LFA strategy prefers the alternates of the simpler ones.
const (
	TILFA       Strategy = iota // normal, remote and topology-independent LFAs
	RemoteLFA                   // normal and remote LFAs
	LFA                         // normal LFAs only
	TunnelBased                 // a tunnel to the next hop, or to the hop after it
	NoBackup
)

// A Level is the kind of failure that a backup survives (section 5).
type Level uint8

// The levels. Node protection includes the link to the node.
const (
	ProtectNode Level = iota
	ProtectLink
)

// An Action is the form in which a copy reaches a BFR-NBR (section 3.1).
type Action uint8

// The actions.
const (
	Plain Action = iota
	Tunnel
	Explicit
)

// A Reason says why a path has no backup, or only a link-protecting one where node protection was asked for.
type Reason uint8

// The reasons.
const (
	AsAsked     Reason = iota // nothing is lacking
	NotAsked                  // the strategy is NoBackup
	CutLink                   // every path to the BFER crosses the link
	CutNode                   // every path to the BFER passes the BFR-NBR
	NbrIsBFER                 // the BFR-NBR is the BFER itself
	NoAlternate               // a way round exists, but the strategy cannot use it
	CutLAN                    // every way round the BFR-NBR crosses more of the LAN than the backup does
)

var (
	strategyNames = []string{"ti-lfa", "remote-lfa", "lfa", "tunnel", "none"}
	levelNames    = []string{"node", "link"}
	actionNames   = []string{"plain", "tunnel", "explicit"}
	reasonNames   = []string{"as-asked", "not-asked", "cut-link", "cut-node", "nbr-is-bfer", "no-alternate", "cut-lan"}
)

func (s Strategy) String() string { return name(strategyNames, s) }
func (l Level) String() string    { return name(levelNames, l) }
func (a Action) String() string   { return name(actionNames, a) }
func (r Reason) String() string   { return name(reasonNames, r) }

// UnmarshalText reads what String returns.
func (s *Strategy) UnmarshalText(text []byte) error { return parse(strategyNames, s, text) }

// UnmarshalText reads what String returns.
func (l *Level) UnmarshalText(text []byte) error { return parse(levelNames, l, text) }

// UnmarshalText reads what String returns.
func (a *Action) UnmarshalText(text []byte) error { return parse(actionNames, a, text) }

// UnmarshalText reads what String returns.
func (r *Reason) UnmarshalText(text []byte) error { return parse(reasonNames, r, text) }

func name[T ~uint8](names []string, v T) string {
	if int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("%T(%d)", v, uint8(v))
}

func parse[T ~uint8](names []string, v *T, text []byte) error {
	i := slices.Index(names, string(text))
	if i < 0 {
		return fmt.Errorf("%q is not one of %s", text, strings.Join(names, ", "))
	}
	*v = T(i)
	return nil
}
