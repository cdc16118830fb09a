package tcsp

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Shrinking a conflict solves it again for each member, so it is tried only within these bounds.
const (
	maxShrunkSize      = 100
	maxShrinkConflicts = 500
)

// Conflict returns the reasons of some requirements that cannot all hold, in the order in which they
// were added, or nil if no contradiction has been found. It leaves out needless ones as far as ctx and
// a fixed effort allow.
func (s *Solver[R]) Conflict(ctx context.Context) []R {
	proof, refuted := s.network.search.Refutation()
	if !refuted {
		return nil
	}
	core := neededBy(proof, s.requirements)
	for i := len(core) - 1; i >= 0 && len(core) <= maxShrunkSize; i-- {
		if rest := slices.Delete(slices.Clone(core), i, i+1); contradict(ctx, rest) {
			core = rest
		}
	}
	reasons := make([]R, len(core))
	for i, member := range core {
		reasons[i] = member.reason
	}
	return reasons
}

func neededBy[R any](proof *logic.Proof, requirements []requirement[R]) []requirement[R] {
	var core []requirement[R]
	for i, needed := range proof.Premises(len(requirements)) {
		if needed {
			core = append(core, requirements[i])
		}
	}
	return core
}

// contradict reports whether a short search proves that the requirements cannot all hold.
func contradict[R any](ctx context.Context, requirements []requirement[R]) bool {
	trial := newEngine()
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
	if ctx.Err() != nil || trial.propagate(ctx) != nil {
		return false
	}
	found, err := trial.search.Search(ctx, search.NoLit, maxShrinkConflicts)
	return !found && err == nil
}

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
