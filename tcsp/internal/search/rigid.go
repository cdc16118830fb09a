package search

import "github.com/meanwhiledb/meanwhile/tcsp/internal/logic"

// groups says, for each point, how it moves with others at fixed distances, as a task's end does with its start.
type groups []member

// member is a point that lies at an offset from the leader of its group.
type member struct {
	leader logic.Point
	offset int64
	proof  *logic.Proof
}

// rigidGroups joins the points that two literals at the root hold at one distance. The origin stays alone.
func rigidGroups(s *Solver, atoms []stated) groups {
	type tie struct {
		to     logic.Point
		offset int64
		proof  *logic.Proof
	}
	ties := make([][]tie, len(s.graph.hints))
	inGraph := func(lit Lit) bool { return s.values[lit] == holds && s.literals[lit].uses > 0 }
	for _, upper := range atoms {
		if !inGraph(upper.lit) || upper.B == logic.Origin {
			continue
		}
		if less, exists := s.byAtom[logic.Atom{A: upper.A, B: upper.B, Max: upper.Max - 1}]; exists && inGraph(less.Not()) {
			proof := logic.Join(s.Proof(upper.lit), s.Proof(less))
			ties[upper.B] = append(ties[upper.B], tie{upper.A, upper.Max, proof})
			ties[upper.A] = append(ties[upper.A], tie{upper.B, -upper.Max, proof})
		}
	}
	all := make(groups, len(ties))
	var stack []logic.Point
	for leader := logic.Point(1); int(leader) < len(all); leader++ {
		if all[leader].leader != logic.Origin {
			continue
		}
		for all[leader].leader, stack = leader, append(stack, leader); len(stack) > 0; {
			from := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, next := range ties[from] {
				if all[next.to].leader == logic.Origin {
					all[next.to], stack = member{leader, all[from].offset + next.offset, logic.Join(all[from].proof, next.proof)}, append(stack, next.to)
				}
			}
		}
	}
	return all
}
