// Package pointorder solves networks of the point algebra by van Beek's CSPAN, in time linear in their size.
//
// A constraint allows some of <, = and > between two points. A solution gives each point a rank, and two points share
// a rank only if they are equal in every solution. Only tcsp.Network's methods for qualitative networks use the
// package. Start at [Ranks].
package pointorder

// Constraint says which of A < B, A = B and A > B may hold. Points are numbered from 0.
type Constraint struct {
	A, B                 int
	Less, Equal, Greater bool
}

// Ranks gives each of count points a rank such that the constraints hold, if that can be done.
//
// The points on a cycle of <= are equal in every solution, so they share a rank. All other points get different ranks
// in topological order. That satisfies every constraint, unless one forbids two points of a cycle to be equal.
func Ranks(count int, constraints []Constraint) (ranks []int, consistent bool) {
	s := sorter{below: make([][]int, count), visits: make([]int, count), ranks: make([]int, count)}
	for _, c := range constraints {
		if !c.Greater {
			s.below[c.B] = append(s.below[c.B], c.A)
		}
		if !c.Less {
			s.below[c.A] = append(s.below[c.A], c.B)
		}
	}

	for point := range count {
		if s.visits[point] == 0 {
			s.visit(point)
		}
	}

	for _, c := range constraints {
		if !c.Equal && s.ranks[c.A] == s.ranks[c.B] {
			return nil, false
		}
	}
	return s.ranks, true
}

// sorter ranks strongly connected components by Tarjan's algorithm, which finishes the lowest first.
type sorter struct {
	// below lists, for each point, the points that are constrained to be less than or equal to it.
	below [][]int
	// visits holds each point's number in the depth-first search, and ranks its rank. Both count from 1, and 0 means
	// none yet.
	visits, ranks   []int
	visited, ranked int
	// unranked is Tarjan's stack of visited points whose component is not finished.
	unranked []int
}

// visit searches depth first from a point. It returns Tarjan's low-link: the least visit number among the unranked
// points that can be reached from there.
func (s *sorter) visit(point int) (earliest int) {
	s.visited++
	s.visits[point] = s.visited
	earliest = s.visited
	depth := len(s.unranked)
	s.unranked = append(s.unranked, point)

	for _, other := range s.below[point] {
		if s.visits[other] == 0 {
			earliest = min(earliest, s.visit(other))
		} else if s.ranks[other] == 0 {
			earliest = min(earliest, s.visits[other])
		}
	}

	if earliest == s.visits[point] {
		s.ranked++
		for _, member := range s.unranked[depth:] {
			s.ranks[member] = s.ranked
		}
		s.unranked = s.unranked[:depth]
	}
	return earliest
}
