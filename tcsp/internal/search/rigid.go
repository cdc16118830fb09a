package search

import "github.com/meanwhiledb/meanwhile/tcsp/internal/logic"

// rigidGroups partitions the points into groups whose members lie at fixed distances from each other, such as the
// start and end of a task of known length. It is indexed by point.
type rigidGroups []groupMember

// groupMember says that a point always lies at an offset from the leader of its group, and proves it.
type groupMember struct {
	leader logic.Point
	offset int64
	proof  *logic.Proof
}

// fixedDistance says that the point to lies at an offset from another point.
type fixedDistance struct {
	to     logic.Point
	offset int64
	proof  *logic.Proof
}

// findRigidGroups groups the points whose distances are fixed at the root. The origin stays in a group of its own.
func findRigidGroups(s *Solver, atoms []atomLit) rigidGroups {
	distances := findFixedDistances(s, atoms)

	// Search depth first from each point that has no group. Until a point has one, its leader is the origin.
	groups := make(rigidGroups, len(distances))
	var stack []logic.Point
	for leader := logic.Point(1); int(leader) < len(groups); leader++ {
		if groups[leader].leader != logic.Origin {
			continue
		}
		groups[leader].leader = leader
		stack = append(stack, leader)
		for len(stack) > 0 {
			from := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, next := range distances[from] {
				if groups[next.to].leader == logic.Origin {
					proof := logic.Join(groups[from].proof, next.proof)
					groups[next.to] = groupMember{leader, groups[from].offset + next.offset, proof}
					stack = append(stack, next.to)
				}
			}
		}
	}
	return groups
}

// findFixedDistances lists the fixed distances from each point. A - B is fixed at k if A - B <= k is true at the root
// and A - B <= k - 1 is false.
func findFixedDistances(s *Solver, atoms []atomLit) [][]fixedDistance {
	distances := make([][]fixedDistance, len(s.graph.hints))
	inGraph := func(lit Lit) bool { return s.values[lit] == isTrue && s.literals[lit].occurrences > 0 }
	for _, upper := range atoms {
		if !inGraph(upper.lit) || upper.B == logic.Origin {
			continue
		}
		tighter, exists := s.byAtom[logic.Atom{A: upper.A, B: upper.B, Max: upper.Max - 1}]
		if exists && inGraph(tighter.Not()) {
			proof := logic.Join(s.Proof(upper.lit), s.Proof(tighter))
			distances[upper.B] = append(distances[upper.B], fixedDistance{upper.A, upper.Max, proof})
			distances[upper.A] = append(distances[upper.A], fixedDistance{upper.B, -upper.Max, proof})
		}
	}
	return distances
}
