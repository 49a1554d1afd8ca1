// Package lab runs a network of simulated routers, each in a network namespace of its own.
//
// A supervisor is process 1 of new PID, mount and network namespaces. Its network namespace holds the wires, and it
// alone holds those of the routers and hosts, which have no names. However it ends, the kernel then ends every
// process and removes every interface, and only the lab's folder is left.
package lab

import (
	"fmt"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
)

// A Spec is what a lab is made from.
type Spec struct {
	FileName string
	File     []byte
	CostAttr string
	Hosts    []Host
	OSPF     *OSPF // nil for none

	Sizes         driver.Sizes
	WaitToRestore time.Duration
	Policy        map[string]string // kept for the caller
}

// A Host is a customer's machine, on a LAN with some routers.
type Host struct {
	Name    string
	Routers []string
}

// OSPF are the settings of each router's ospfd.
type OSPF struct {
	Root        string // holds usr/lib/frr; absolute
	Hello, Dead time.Duration
}

// An InputError is the user's to mend.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

func badInput(format string, args ...any) error { return InputError{fmt.Errorf(format, args...)} }

// A Measure returns how much of a device a daemon would fill for an intent, or the error with which it would refuse it.
type Measure func(*pb.Intent, driver.Sizes) (needs driver.Sizes, err error)

// Prepare checks that a lab can be made of the spec with a policy, and chooses the Sizes unless they are set.
func (s *Spec) Prepare(policy *pb.Policy, measure Measure, warn func(string)) error {
	l, err := s.layout(warn)
	if err == nil && s.OSPF != nil {
		err = s.OSPF.check(l)
	}
	if err != nil {
		return err
	}
	if s.Sizes == (driver.Sizes{}) {
		s.Sizes = s.fit(l, policy, measure)
	}
	for _, node := range l.net.Nodes {
		if _, err := measure(s.intent(node.Name, policy), s.Sizes); err != nil {
			return badInput("router %q: %w", node.Name, err)
		}
	}
	return nil
}

// smallest serves most labs, so that they share one build. A model's speed falls with its ports and rows.
var smallest = driver.Sizes{Ports: 4, BSL: 256, Tables: 4, Rows: 32, DownBits: 32, Adjacencies: 64, Labels: 64, BFDSessions: 32, RepairBits: 256}

// fit returns one build for all routers, with room for the tables of a network that has reconverged.
func (s *Spec) fit(l *layout, policy *pb.Policy, measure Measure) driver.Sizes {
	const all = 1 << 20
	largest := driver.Sizes{}.Grow(driver.Sizes{
		BSL: all, Tables: all, Rows: all, DownBits: all, Adjacencies: all, Labels: all, BFDSessions: all, RepairBits: all,
	})
	sizes := smallest
	for _, p := range l.plugs {
		if p.end != nil {
			sizes = sizes.Grow(driver.Sizes{Ports: p.end.Port + 2 - p.end.Port%2}) // even, so that more labs find their model built
		}
	}
	largest.Ports = sizes.Ports // an image has all those of its device
	for _, node := range l.net.Nodes {
		if needs, err := measure(s.intent(node.Name, policy), largest); err == nil { // else Prepare meets the error again
			needs.Rows += needs.Rows / 2
			needs.Adjacencies *= 2
			needs.BFDSessions *= 2
			sizes = sizes.Grow(needs)
		}
	}
	return sizes
}

func (s *Spec) intent(router string, policy *pb.Policy) *pb.Intent {
	t := &pb.Topology{File: &pb.Topology_Data{Data: s.File}, FileName: s.FileName, CostAttribute: s.CostAttr, Router: router, Policy: policy}
	if s.OSPF != nil {
		t.Ospf = &pb.Ospf{}
	}
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: t}}
}
