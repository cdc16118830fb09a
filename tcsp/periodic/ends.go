package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// findEnds cuts each domain down to the least and the greatest value of its point, or fails with [tcsp.ErrNoWorld].
//
// This is what makes AC end. Around a cycle, bounds could climb for ever; the paper cuts them off at a constant, which
// needs time to have a beginning. But a value that has a partner has one on its own side of any solution, so within
// exact ends a removal never spreads past the next solution.
func (c *component) findEnds(ctx context.Context, g *group) error {
	solver, numbers := tcsp.NewSolver[struct{}](), map[tcsp.Point]tcsp.Point{tcsp.Origin: tcsp.Origin}
	for _, p := range g.points {
		hull, exists := c.domains[p].Hull()
		if !exists {
			return tcsp.ErrNoWorld
		}
		numbers[p] = solver.AddPoint(0)
		solver.Require(apart(numbers[p], tcsp.Origin, ranges.Set{loosened(hull)}), struct{}{})
	}
	solver.Require(g.condition(numbers), struct{}{})
	for _, p := range g.points {
		window := ranges.All().Hull()
		if least, bounded, err := solver.Least(ctx, numbers[p], tcsp.Origin); err != nil {
			return err
		} else if bounded {
			window.Low = least
		}
		if least, bounded, err := solver.Least(ctx, tcsp.Origin, numbers[p]); err != nil {
			return err
		} else if bounded {
			window.High = -least
		}
		if _, err := c.restrict(ctx, p, Of(ranges.Set{window})); err != nil {
			return err
		}
	}
	return nil
}

// apart holds if a - b is one of gaps.
func apart(a, b tcsp.Point, gaps ranges.Set) tcsp.Condition {
	return tcsp.TicksApart(plain.Granularity, tcsp.Shifted{Point: b}, tcsp.Shifted{Point: a}, gaps)
}

// condition returns what AC uses of the group, with its points renumbered.
func (g *group) condition(numbers map[tcsp.Point]tcsp.Point) tcsp.Condition {
	var parts []tcsp.Condition
	for _, pair := range g.Pairs {
		if pair.B != tcsp.Origin {
			pair.Gaps = ranges.Set{pair.Gaps.Hull()}
		}
		parts = append(parts, apart(numbers[pair.A], numbers[pair.B], pair.Gaps))
	}
	for _, bound := range g.Bounds {
		bound.A.Point, bound.B.Point = numbers[bound.A.Point], numbers[bound.B.Point]
		parts = append(parts, bound.Condition())
	}
	for _, membership := range g.Memberships {
		part := tcsp.InTick(membership.Granularity, tcsp.Shifted{Point: numbers[membership.At.Point], By: membership.At.By})
		if !membership.Inside {
			part = tcsp.Not(part)
		}
		parts = append(parts, part)
	}
	return tcsp.All(parts...)
}
