package search

import (
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

const unbounded = math.MaxInt64

// tighten lowers upper bounds, seen from one side, until every arc respects them.
func (g *graph) tighten(way side, bounds []int64) error {
	defer g.frontier.clear()
	sign := way.sign()
	for point, bound := range bounds {
		if bound != unbounded {
			g.frontier.lower(int32(point), bound-sign*g.potential[point])
		}
	}
	for !g.frontier.empty() {
		from := g.frontier.pop()
		for _, next := range g.arcs[way][from] {
			bound := bounds[from] + next.weight
			if bound < -maxValue {
				return ErrRange
			}
			if bound < bounds[next.to] && bound <= maxValue {
				bounds[next.to] = bound
				g.frontier.lower(int32(next.to), bound-sign*g.potential[next.to])
			}
		}
	}
	return nil
}

func (g *graph) boundsFrom(point logic.Point) []int64 {
	bounds := slices.Repeat([]int64{unbounded}, len(g.potential))
	bounds[point] = 0
	return bounds
}

// leastGap returns the least value that the atoms allow a - b.
func (g *graph) leastGap(a, b logic.Point) (gap int64, bounded bool, err error) {
	bounds := g.boundsFrom(a)
	err = g.tighten(down, bounds)
	return -bounds[b], bounds[b] != unbounded, err
}

// recentre makes the potential a solution near the hints, with the origin at 0. Firm points are
// placed first, and the others fit around them.
func (g *graph) recentre() error {
	values := g.boundsFrom(logic.Origin)
	for _, firm := range []bool{true, false} {
		negatedFloors := g.boundsFrom(logic.Origin)
		for point, value := range values {
			if !firm && g.firm[point] {
				negatedFloors[point] = -value
			}
		}
		if err := g.tighten(up, negatedFloors); err != nil {
			return err
		}
		for point := 1; point < len(values); point++ {
			if g.firm[point] == firm {
				values[point] = min(values[point], max(g.hints[point], -negatedFloors[point]))
			}
		}
		if err := g.tighten(down, values); err != nil {
			return err
		}
	}
	if values[logic.Origin] != 0 {
		return ErrRange
	}
	g.potential = values
	return nil
}

// LeastGap returns the least value of a - b under the atoms now assigned.
func (s *Solver) LeastGap(a, b logic.Point) (gap int64, bounded bool, err error) {
	return s.graph.leastGap(a, b)
}

// Minimize narrows a successful search to the worlds in which a - b is least, if it has a least value.
func (s *Solver) Minimize(a, b logic.Point) error {
	gap, bounded, err := s.graph.leastGap(a, b)
	if err != nil || !bounded || a == b || max(gap, -gap) > MaxWeight {
		return err
	}
	s.openLevel()
	_, err = s.graph.push(logic.Atom{A: a, B: b, Max: gap}, NoLit)
	return err
}

// LeastWorld returns what World would after Minimize, and leaves the search as it was.
func (s *Solver) LeastWorld(a, b logic.Point) ([]int64, error) {
	defer s.backtrack(len(s.levels))
	if err := s.Minimize(a, b); err != nil {
		return nil, err
	}
	return s.World()
}

// World returns a value for each point, near its hint, that satisfies the atoms now assigned.
func (s *Solver) World() ([]int64, error) {
	err := s.graph.recentre()
	return slices.Clone(s.graph.potential), err
}
