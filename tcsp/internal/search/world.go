package search

import (
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// unbounded is the bound of a point that has none.
const unbounded = math.MaxInt64

// propagateBounds lowers the points' bounds in one direction until they respect every arc, by Dijkstra's algorithm.
func (g *graph) propagateBounds(dir direction, bounds []int64) error {
	defer g.frontier.clear()
	sign := dir.sign()
	for point, bound := range bounds {
		if bound != unbounded {
			g.frontier.decreaseKey(int32(point), bound-sign*g.potential[point])
		}
	}

	for !g.frontier.empty() {
		from := g.frontier.pop()
		for _, next := range g.arcs[dir][from] {
			bound := bounds[from] + next.weight
			if bound < -maxValue {
				return ErrRange
			}
			if bound < bounds[next.to] && bound <= maxValue {
				bounds[next.to] = bound
				g.frontier.decreaseKey(int32(next.to), bound-sign*g.potential[next.to])
			}
		}
	}
	return nil
}

// initialBounds returns a bound of 0 for the source, and none for the other points.
func (g *graph) initialBounds(source logic.Point) []int64 {
	bounds := slices.Repeat([]int64{unbounded}, len(g.potential))
	bounds[source] = 0
	return bounds
}

// leastGap returns the least value of a - b that the atoms allow.
func (g *graph) leastGap(a, b logic.Point) (gap int64, bounded bool, err error) {
	bounds := g.initialBounds(a)
	err = g.propagateBounds(down, bounds)
	return -bounds[b], bounds[b] != unbounded, err
}

// recentre replaces the potential by a solution that is near the hints and has the origin at 0. It places the firm
// points first, and then fits the others around them.
func (g *graph) recentre() error {
	values := g.initialBounds(logic.Origin)
	for _, firm := range []bool{true, false} {
		// Find the lower bounds that follow from the origin and from the points already placed.
		negatedLower := g.initialBounds(logic.Origin)
		for point, value := range values {
			if !firm && g.firm[point] {
				negatedLower[point] = -value
			}
		}
		if err := g.propagateBounds(up, negatedLower); err != nil {
			return err
		}

		// Start each point at its hint, or at its lower bound if that is greater. Then lower it as the atoms require.
		for point := 1; point < len(values); point++ {
			if g.firm[point] == firm {
				values[point] = min(values[point], max(g.hints[point], -negatedLower[point]))
			}
		}
		if err := g.propagateBounds(down, values); err != nil {
			return err
		}
	}

	if values[logic.Origin] != 0 {
		return ErrRange
	}
	g.potential = values
	return nil
}

// LeastGap returns the least value of a - b that the atoms in the graph allow.
func (s *Solver) LeastGap(a, b logic.Point) (gap int64, bounded bool, err error) {
	return s.graph.leastGap(a, b)
}

// Minimize fixes a - b at its least value under the current assignment, if it has one. It must follow a successful
// search, and Reset undoes it.
func (s *Solver) Minimize(a, b logic.Point) error {
	gap, bounded, err := s.graph.leastGap(a, b)
	if err != nil || !bounded || a == b || max(gap, -gap) > MaxWeight {
		return err
	}
	s.newLevel()
	_, err = s.graph.push(logic.Atom{A: a, B: b, Max: gap}, NoLit)
	return err
}

// LeastWorld returns what World would return after Minimize, but leaves a - b free again afterwards.
func (s *Solver) LeastWorld(a, b logic.Point) ([]int64, error) {
	defer s.backtrack(len(s.levels))
	if err := s.Minimize(a, b); err != nil {
		return nil, err
	}
	return s.World()
}

// World returns a value for each point, near its hint, such that all atoms in the graph hold.
func (s *Solver) World() ([]int64, error) {
	err := s.graph.recentre()
	return slices.Clone(s.graph.potential), err
}
