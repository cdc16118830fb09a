package tcsp

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Shrinking a conflict takes one search for each of its members, so the effort is limited.
const (
	// maxShrunkSize is the size of the largest conflict that is shrunk.
	maxShrunkSize = 100
	// maxHardShrunkSize applies instead if the solver has backtracked more than hardBacktracks times.
	maxHardShrunkSize = 30
	hardBacktracks    = 10
	// maxShrinkBacktracks is shared by all the searches.
	maxShrinkBacktracks = 500
)

// Conflict returns an unsatisfiable core: the reasons of some requirements that cannot all hold, in the order in which
// they were added. It returns nil if no contradiction has been found. It leaves out unnecessary requirements as far as
// ctx and a fixed effort allow, so the core may not be minimal.
func (s *Solver[R]) Conflict(ctx context.Context) []R {
	proof, refuted := s.core.search.Refutation()
	if !refuted {
		return nil
	}
	members := neededBy(proof, s.requirements)
	maxSize, effort := maxShrunkSize, maxShrinkBacktracks
	if s.Backtracks() > hardBacktracks {
		maxSize = maxHardShrunkSize
	}

	// Drop each member in turn if the others still contradict each other.
	for i := len(members) - 1; i >= 0 && len(members) <= maxSize && effort > 0; i-- {
		rest := slices.Delete(slices.Clone(members), i, i+1)
		trial := newCoreWith(rest)
		if trial.contradicts(ctx, effort) {
			members = rest
		}
		effort -= trial.search.Conflicts()
	}

	reasons := make([]R, len(members))
	for i, member := range members {
		reasons[i] = member.reason
	}
	return reasons
}

// neededBy returns the requirements that a proof depends on.
func neededBy[R any](proof *logic.Proof, requirements []requirement[R]) []requirement[R] {
	var members []requirement[R]
	for i, needed := range proof.Requirements(len(requirements)) {
		if needed {
			members = append(members, requirements[i])
		}
	}
	return members
}

// newCoreWith returns a solver core that holds only the given requirements, with their points renumbered.
func newCoreWith[R any](requirements []requirement[R]) *solverCore {
	trial := newSolverCore()
	points := map[logic.Point]logic.Point{logic.Origin: logic.Origin}
	rename := func(point logic.Point) logic.Point {
		if _, known := points[point]; !known {
			points[point] = trial.search.AddPoint(0, true)
		}
		return points[point]
	}
	for _, member := range requirements {
		trial.require(member.condition.renamed(rename), nil)
	}
	return trial
}

// contradicts reports whether a short search proves that the requirements cannot all hold.
func (s *solverCore) contradicts(ctx context.Context, maxConflicts int) bool {
	if ctx.Err() != nil || s.propagate(ctx) != nil {
		return false
	}
	found, err := s.search.Search(ctx, search.NoLit, maxConflicts)
	return !found && err == nil
}

// renamed returns a deep copy of c in which each point is replaced.
func (c Condition) renamed(rename func(logic.Point) logic.Point) Condition {
	c.atom.A, c.atom.B = rename(c.atom.A), rename(c.atom.B)
	if c.tick != nil {
		c.tick = new(*c.tick)
		c.tick.A, c.tick.B = c.atom.A, c.atom.B
	}
	c.parts = slices.Clone(c.parts)
	for i, part := range c.parts {
		c.parts[i] = part.renamed(rename)
	}
	return c
}
