package report

import (
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/biernic/biernic/topology"
)

// A layout places the nodes, and then the LANs, in a square of 1000 with y downwards.
type layout struct {
	Name   string       `json:"name"`
	Points [][2]float64 `json:"points"`
}

// A graph lists each vertex's neighbours. A LAN is a vertex between its members.
type graph [][]int

// layouts returns the better one first. Points are worked on as complex numbers.
func layouts(net *topology.Network) []layout {
	g := make(graph, len(net.Nodes)+len(net.LANs))
	join := func(a, b int) { g[a], g[b] = append(g[a], b), append(g[b], a) }
	for i := range net.Links {
		if l := &net.Links[i]; l.LAN == 0 {
			join(l.A.Node, l.B.Node)
		}
	}
	for i := range net.LANs {
		for _, m := range net.LANs[i].Members {
			join(m.Node, len(net.Nodes)+i)
		}
	}
	all := []layout{newLayout("Schematic", g.schematic())}
	if known := project(net); len(known) > 0 {
		if all = append(all, newLayout("Map", g.around(known))); 2*len(known) >= len(net.Nodes) {
			slices.Reverse(all)
		}
	}
	return all
}

func newLayout(name string, points []complex128) layout {
	l := layout{Name: name}
	corner, size := bounds(points)
	for _, p := range points {
		p = (p - corner) * complex(1e4/size, 0)
		l.Points = append(l.Points, [2]float64{math.Round(real(p)) / 10, math.Round(imag(p)) / 10})
	}
	return l
}

// bounds returns the smallest square that holds some points. Its size is not 0.
func bounds(points []complex128) (corner complex128, size float64) {
	left, top := math.Inf(1), math.Inf(1)
	for _, p := range points {
		left, top = min(left, real(p)), min(top, imag(p))
	}
	for _, p := range points {
		size = max(size, real(p)-left, imag(p)-top)
	}
	return complex(left, top), max(size, 1e-9)
}

// project flattens the nodes that have coordinates, unless they are all in one place.
func project(net *topology.Network) map[int]complex128 {
	var longitudes []float64
	latitude, places := 0.0, map[topology.Position]bool{}
	for i := range net.Nodes {
		if p := net.Nodes[i].Position; p != nil {
			longitudes, latitude, places[*p] = append(longitudes, p.Longitude), latitude+p.Latitude, true
		}
	}
	if len(places) < 2 {
		return nil
	}
	// The map is cut where the widest stretch of longitude is empty, so that one across the Pacific stays whole.
	slices.Sort(longitudes)
	west, widest := longitudes[0], longitudes[0]+360-longitudes[len(longitudes)-1]
	for i, l := range longitudes[1:] {
		if l-longitudes[i] > widest {
			west, widest = l, l-longitudes[i]
		}
	}
	narrowing, known := max(0.2, math.Cos(latitude/float64(len(longitudes))*math.Pi/180)), map[int]complex128{}
	for i := range net.Nodes {
		if p := net.Nodes[i].Position; p != nil {
			known[i] = complex(math.Mod(p.Longitude-west+360, 360)*narrowing, -p.Latitude)
		}
	}
	return known
}

// around puts each vertex that has no place among its neighbours, and then parts those that would hide each other.
func (g graph) around(known map[int]complex128) []complex128 {
	corner, size := bounds(slices.Collect(maps.Values(known)))
	points, placed := slices.Repeat([]complex128{corner}, len(g)), make([]bool, len(g))
	for v, p := range known {
		points[v], placed[v] = p, true
	}
	for range 200 {
		for v, nbrs := range g {
			sum, n := complex128(0), 0.0
			for _, u := range nbrs {
				if placed[u] {
					sum, n = sum+points[u], n+1
				}
			}
			if _, fixed := known[v]; !fixed && n > 0 {
				points[v], placed[v] = sum/complex(n, 0), true
			}
		}
	}
	part(points, size*min(0.04, 0.12/math.Sqrt(float64(len(g)))))
	return points
}

// part pushes points apart until they are about some distance from each other.
func part(points []complex128, distance float64) {
	for moved, round := true, 0; moved && round < 60; round++ {
		moved = false
		for i := range points {
			for j := range i {
				d := points[i] - points[j]
				if real(d)*real(d)+imag(d)*imag(d) >= 0.9*distance*distance {
					continue
				}
				length, angle := cmplx.Polar(d)
				if length < distance/100 {
					angle = float64(i) * 2.4 // the golden angle, so that a pile opens evenly
				}
				push := cmplx.Rect((distance-length)/2, angle)
				points[i], points[j], moved = points[i]+push, points[j]-push, true
			}
		}
	}
}

// schematic makes distances on the page follow those in hops: it lowers their stress by stochastic gradient descent.
// A small graph gets several tries, since one can end up twisted.
func (g graph) schematic() (best []complex128) {
	hops, random, least := g.hops(), rand.New(rand.NewPCG(1, 1)), math.Inf(1)
	for range max(1, min(12, 600/len(g))) {
		points, stress := g.descend(hops, random), 0.0
		for i := range points {
			for j := range i {
				off := cmplx.Abs(points[i]-points[j])/float64(hops[i][j]) - 1
				stress += off * off
			}
		}
		if stress < least {
			best, least = points, stress
		}
	}
	part(best, 0.55)

	// Screens are wide, so the long axis is laid flat, with the first node on the left.
	var centre, moment complex128
	for _, p := range best {
		centre += p / complex(float64(len(best)), 0)
	}
	for _, p := range best {
		moment += (p - centre) * (p - centre)
	}
	turn := cmplx.Rect(1, -cmplx.Phase(moment)/2)
	if real((best[0]-centre)*turn) > 0 {
		turn = -turn
	}
	for i := range best {
		best[i] *= turn
	}
	return best
}

func (g graph) descend(hops [][]uint16, random *rand.Rand) []complex128 {
	const epochs, lastRate = 40, 0.02
	points, firstRate := make([]complex128, len(g)), 1.0
	for i := range points {
		points[i], firstRate = complex(random.Float64(), random.Float64()), max(firstRate, math.Pow(float64(slices.Max(hops[i])), 2))
	}
	for epoch := range epochs {
		rate := firstRate * math.Pow(lastRate/firstRate, float64(epoch)/(epochs-1))
		pull := func(i, j int) {
			d, want := points[i]-points[j], float64(hops[i][j])
			if length := math.Sqrt(real(d)*real(d) + imag(d)*imag(d)); length > 0 {
				step := d * complex(min(1, rate/(want*want))*(length-want)/(2*length), 0)
				points[i], points[j] = points[i]-step, points[j]+step
			}
		}
		for range min(len(g)*len(g), 100*len(g)) {
			pull(random.IntN(len(g)), random.IntN(len(g)))
		}
		// A large graph's draws miss most of its links.
		for v, nbrs := range g {
			for _, u := range nbrs {
				pull(v, u)
			}
		}
	}
	return points
}

// hops returns the distances between all vertices. Islands count as a little further apart than half the widest is across.
func (g graph) hops() [][]uint16 {
	all, longest := make([][]uint16, len(g)), uint16(0)
	for from := range g {
		d := make([]uint16, len(g))
		for todo := []int{from}; len(todo) > 0; todo = todo[1:] {
			for _, u := range g[todo[0]] {
				if d[u] == 0 && u != from {
					d[u], todo = d[todo[0]]+1, append(todo, u)
				}
			}
		}
		all[from], longest = d, max(longest, slices.Max(d))
	}
	for from, d := range all {
		for to := range d {
			if d[to] == 0 && to != from {
				d[to] = longest/2 + 2
			}
		}
	}
	return all
}
