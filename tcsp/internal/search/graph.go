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

// direction lets one piece of code handle both upper and lower bounds. Going down, a bound is an upper bound on a
// point's value. Going up, it is an upper bound on the negated value, which is a negated lower bound.
type direction int

const (
	down direction = iota
	up
)

// sign returns 1 for down and -1 for up.
func (d direction) sign() int64 { return 1 - 2*int64(d) }

// arc is an atom as seen from one of its points, in one direction. The bound of to is at most the bound of that point
// plus weight.
type arc struct {
	to     logic.Point
	lit    Lit
	weight int64
}

// predecessor is the last step of a shortest path: the point that it comes from, and the literal of its arc.
type predecessor struct {
	from logic.Point
	lit  Lit
}

// graph is the constraint graph of difference logic: a stack of atoms that can all hold together.
type graph struct {
	stack []logic.Atom
	// arcs is indexed by direction, and then by the point that the arcs leave.
	arcs [2][][]arc
	// potential gives each point a value such that every atom holds, which proves that there is no negative cycle. It
	// also gives every arc a slack of at least 0, so that Dijkstra's algorithm works despite negative weights.
	potential []int64
	hints     []int64
	firm      []bool

	// These are the buffers of updatePotential. shift is how far each point must move, as a negative number, and is 0
	// for the points that are not in moved.
	frontier     heap[int64]
	shift        []int64
	predecessors []predecessor
	moved        []logic.Point
}

func (g *graph) addPoint(hint int64, firm bool) logic.Point {
	g.arcs[down] = append(g.arcs[down], nil)
	g.arcs[up] = append(g.arcs[up], nil)
	g.potential = append(g.potential, hint)
	g.hints = append(g.hints, hint)
	g.firm = append(g.firm, firm)

	g.shift = append(g.shift, 0)
	g.predecessors = append(g.predecessors, predecessor{})
	g.frontier.grow()
	return logic.Point(len(g.potential) - 1)
}

// satisfies reports whether an atom holds for the potential.
func (g *graph) satisfies(atom logic.Atom) bool {
	return g.potential[atom.A]-g.potential[atom.B] <= atom.Max
}

// push adds the atom of a literal. If the atom would close a negative cycle, push does not add it, and returns the
// negated literals of the cycle as a conflict clause.
func (g *graph) push(atom logic.Atom, lit Lit) (conflict []Lit, err error) {
	if !g.satisfies(atom) {
		conflict, err = g.updatePotential(atom, lit)
		if errors.Is(err, ErrRange) {
			// Backtracking does not move points back, so the potential may only have drifted. Reset it and retry.
			err = g.recentre()
			if err == nil && !g.satisfies(atom) {
				conflict, err = g.updatePotential(atom, lit)
			}
		}
		if conflict != nil || err != nil {
			return conflict, err
		}
	}

	g.stack = append(g.stack, atom)
	g.arcs[down][atom.B] = append(g.arcs[down][atom.B], arc{atom.A, lit, atom.Max})
	g.arcs[up][atom.A] = append(g.arcs[up][atom.A], arc{atom.B, lit, atom.Max})
	return nil, nil
}

// truncate pops atoms until size are left. The potential still satisfies those, so it does not change.
func (g *graph) truncate(size int) {
	for _, atom := range g.stack[size:] {
		g.arcs[down][atom.B] = g.arcs[down][atom.B][:len(g.arcs[down][atom.B])-1]
		g.arcs[up][atom.A] = g.arcs[up][atom.A][:len(g.arcs[up][atom.A])-1]
	}
	g.stack = g.stack[:size]
}

// updatePotential makes the potential satisfy a new atom. It moves one of the atom's points, and then, by Dijkstra's
// algorithm, every point that must follow, each as little as possible. If the atom's other point must follow too,
// there is a negative cycle, and it returns the conflict clause.
func (g *graph) updatePotential(atom logic.Atom, lit Lit) ([]Lit, error) {
	// The origin has many neighbours, so it is cheaper to move the other point.
	dir, start, fixed := down, atom.A, atom.B
	if atom.A == logic.Origin {
		dir, start, fixed = up, atom.B, atom.A
	}
	defer g.clearShifts()

	sign := dir.sign()
	g.setShift(start, g.potential[atom.B]+atom.Max-g.potential[atom.A], predecessor{fixed, lit})
	for !g.frontier.empty() {
		from := logic.Point(g.frontier.pop())
		for _, next := range g.arcs[dir][from] {
			slack := sign*(g.potential[from]-g.potential[next.to]) + next.weight
			if shift := g.shift[from] + slack; shift < g.shift[next.to] {
				g.setShift(next.to, shift, predecessor{from, next.lit})
				if next.to == fixed {
					return g.cycleClause(fixed), nil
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

// setShift records that a point must move, and queues it so that its neighbours are checked.
func (g *graph) setShift(point logic.Point, shift int64, via predecessor) {
	if g.shift[point] == 0 {
		g.moved = append(g.moved, point)
	}
	g.shift[point] = shift
	g.predecessors[point] = via
	g.frontier.decreaseKey(int32(point), shift)
}

// cycleClause follows the predecessors from a point back to itself, and returns the negated literals on the way.
func (g *graph) cycleClause(start logic.Point) []Lit {
	var lits []Lit
	for at := start; ; {
		lits = append(lits, g.predecessors[at].lit.Not())
		at = g.predecessors[at].from
		if at == start {
			return lits
		}
	}
}

func (g *graph) clearShifts() {
	for _, point := range g.moved {
		g.shift[point] = 0
	}
	g.moved = g.moved[:0]
	g.frontier.clear()
}
