// Package pointorder solves networks of the point algebra by van Beek's CSPAN, in time linear in their size.
package pointorder

// Constraint says which of A < B, A = B and A > B may hold. Points are numbered from 0.
type Constraint struct {
	A, B                 int
	Less, Equal, Greater bool
}

// Ranks gives each of count points a rank that meets the constraints, if that can be done.
//
// The points of a cycle of "at most" are equal in every solution, so they share a rank. All others get ranks of their
// own in topological order, which meets every constraint between them.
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
	// below lists, for each point, those that are at most it.
	below [][]int
	// visits and ranks count from 1, and are 0 for a point that has none yet.
	visits, ranks   []int
	visited, ranked int
	unranked        []int
}

// visit returns the earliest visit to an unranked point that can be reached from this one.
func (s *sorter) visit(point int) (earliest int) {
	s.visited++
	s.visits[point], earliest = s.visited, s.visited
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
