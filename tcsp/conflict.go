package tcsp

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Shrinking a conflict solves it again for each member, so it is tried only within these bounds.
const (
	maxShrunkSize = 100
	// maxSearchedSize applies instead if the conflict took many dead ends to find.
	maxSearchedSize, manyConflicts = 30, 10
	// maxShrinkConflicts is shared by all the searches.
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
	size, effort := maxShrunkSize, maxShrinkConflicts
	if s.Backtracks() > manyConflicts {
		size = maxSearchedSize
	}
	for i := len(core) - 1; i >= 0 && len(core) <= size && effort > 0; i-- {
		rest := slices.Delete(slices.Clone(core), i, i+1)
		trial := engineOf(rest)
		if trial.contradicts(ctx, effort) {
			core = rest
		}
		effort -= trial.search.Conflicts()
	}
	reasons := make([]R, len(core))
	for i, member := range core {
		reasons[i] = member.reason
	}
	return reasons
}

func neededBy[R any](proof *logic.Proof, requirements []requirement[R]) []requirement[R] {
	var core []requirement[R]
	for i, needed := range proof.Requirements(len(requirements)) {
		if needed {
			core = append(core, requirements[i])
		}
	}
	return core
}

// engineOf returns a new one with only some requirements and their points.
func engineOf[R any](requirements []requirement[R]) *engine {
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
	return trial
}

// contradicts reports whether a short search proves that the requirements cannot all hold.
func (n *engine) contradicts(ctx context.Context, maxConflicts int) bool {
	if ctx.Err() != nil || n.propagate(ctx) != nil {
		return false
	}
	found, err := n.search.Search(ctx, search.NoLit, maxConflicts)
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
