package search

import (
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

const (
	// MaxWeight bounds the constant of an atom.
	MaxWeight = 1<<60 + 1
	// maxValue bounds the value of a point, so that a difference plus a weight fits in 64 bits.
	maxValue = 1 << 61
)

// ErrRange means that the constraints push a point too far from the origin to compute with.
var ErrRange = errors.New("the constraints span too many time units")

// side is a way to look at the graph: down follows upper bounds on values, and up follows upper
// bounds on their negations.
type side int

const (
	down side = iota
	up
)

func (s side) sign() int64 { return 1 - 2*int64(s) }

// arc says that, on its side, the value at to is at most that of the arc's owner plus weight.
type arc struct {
	to     logic.Point
	lit    Lit
	weight int64
}

// step is how a repair reached a point.
type step struct {
	from logic.Point
	lit  Lit
}

// graph is a stack of atoms that can all hold. Its potential is a solution that proves it.
type graph struct {
	stack     []logic.Atom
	arcs      [2][][]arc
	potential []int64
	hints     []int64
	firm      []bool

	// Scratch space of repair. shift is 0 for every point that is not in moved.
	frontier heap[int64]
	shift    []int64
	cameBy   []step
	moved    []logic.Point
}

func (g *graph) addPoint(hint int64, firm bool) logic.Point {
	g.arcs[down], g.arcs[up] = append(g.arcs[down], nil), append(g.arcs[up], nil)
	g.potential, g.hints, g.firm = append(g.potential, hint), append(g.hints, hint), append(g.firm, firm)
	g.shift, g.cameBy = append(g.shift, 0), append(g.cameBy, step{})
	g.frontier.grow()
	return logic.Point(len(g.potential) - 1)
}

func (g *graph) satisfies(atom logic.Atom) bool {
	return g.potential[atom.A]-g.potential[atom.B] <= atom.Max
}

// push adds the atom of a literal. If it cannot hold, push instead returns a clause that forbids the
// literals of a negative cycle.
func (g *graph) push(atom logic.Atom, lit Lit) (cycle []Lit, err error) {
	if !g.satisfies(atom) {
		if cycle, err = g.repair(atom, lit); errors.Is(err, ErrRange) {
			// The potential may merely have drifted.
			if err = g.recentre(); err == nil && !g.satisfies(atom) {
				cycle, err = g.repair(atom, lit)
			}
		}
		if cycle != nil || err != nil {
			return cycle, err
		}
	}
	g.stack = append(g.stack, atom)
	g.arcs[down][atom.B] = append(g.arcs[down][atom.B], arc{atom.A, lit, atom.Max})
	g.arcs[up][atom.A] = append(g.arcs[up][atom.A], arc{atom.B, lit, atom.Max})
	return nil, nil
}

// truncate pops atoms until size are left. The potential stays a solution.
func (g *graph) truncate(size int) {
	for _, atom := range g.stack[size:] {
		g.arcs[down][atom.B] = g.arcs[down][atom.B][:len(g.arcs[down][atom.B])-1]
		g.arcs[up][atom.A] = g.arcs[up][atom.A][:len(g.arcs[up][atom.A])-1]
	}
	g.stack = g.stack[:size]
}

// repair moves one end of a broken atom, and all that must follow, by the least amounts. If the other
// end must follow too, there is a negative cycle. The origin has many neighbours, so it is never the
// end that is chosen.
func (g *graph) repair(atom logic.Atom, lit Lit) ([]Lit, error) {
	way, start, anchor := down, atom.A, atom.B
	if atom.A == logic.Origin {
		way, start, anchor = up, atom.B, atom.A
	}
	defer g.forgetShifts()
	sign := way.sign()
	g.require(start, g.potential[atom.B]+atom.Max-g.potential[atom.A], step{anchor, lit})
	for !g.frontier.empty() {
		from := logic.Point(g.frontier.pop())
		for _, next := range g.arcs[way][from] {
			slack := sign*(g.potential[from]-g.potential[next.to]) + next.weight
			if shift := g.shift[from] + slack; shift < g.shift[next.to] {
				g.require(next.to, shift, step{from, next.lit})
				if next.to == anchor {
					return g.cycleThrough(anchor), nil
				}
			}
		}
	}
	for _, point := range g.moved {
		if sign*g.potential[point]+g.shift[point] < -maxValue {
			return nil, ErrRange
		}
	}
	for _, point := range g.moved {
		g.potential[point] += sign * g.shift[point]
	}
	return nil, nil
}

func (g *graph) require(point logic.Point, shift int64, by step) {
	if g.shift[point] == 0 {
		g.moved = append(g.moved, point)
	}
	g.shift[point], g.cameBy[point] = shift, by
	g.frontier.lower(int32(point), shift)
}

func (g *graph) cycleThrough(anchor logic.Point) []Lit {
	var clause []Lit
	for at := anchor; ; {
		clause = append(clause, g.cameBy[at].lit.Not())
		if at = g.cameBy[at].from; at == anchor {
			return clause
		}
	}
}

func (g *graph) forgetShifts() {
	for _, point := range g.moved {
		g.shift[point] = 0
	}
	g.moved = g.moved[:0]
	g.frontier.clear()
}
