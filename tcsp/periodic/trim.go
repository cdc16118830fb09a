package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// trimDomains trims each domain to the exact least and greatest values of its point, which a solver finds. It fails
// with [tcsp.ErrNoWorld] if there is no solution.
//
// This step makes AC terminate. Without it, the bounds on a cycle could rise for ever. The paper stops them at a
// constant, but that needs time to have a beginning. Here the argument is different: a value that has any support has
// one on its own side of any given solution. So once the ends are exact, a removal never propagates past the next
// solution.
func (c *component) trimDomains(ctx context.Context, sub *subproblem) error {
	solver := tcsp.NewSolver[struct{}]()
	numbers := map[tcsp.Point]tcsp.Point{tcsp.Origin: tcsp.Origin}
	for _, p := range sub.points {
		hull, exists := c.domains[p].Hull()
		if !exists {
			return tcsp.ErrNoWorld
		}
		numbers[p] = solver.AddPoint(0)
		solver.Require(gapIn(numbers[p], tcsp.Origin, ranges.Set{widenToRange(hull)}), struct{}{})
	}
	solver.Require(sub.condition(numbers), struct{}{})

	for _, p := range sub.points {
		window, err := exactWindow(ctx, solver, numbers[p])
		if err != nil {
			return err
		}
		if _, err := c.restrict(ctx, p, Of(ranges.Set{window})); err != nil {
			return err
		}
	}
	return nil
}

// exactWindow returns the least and the greatest value of a point in any world.
func exactWindow(ctx context.Context, solver *tcsp.Solver[struct{}], p tcsp.Point) (ranges.Range, error) {
	window := ranges.All().Hull()
	least, bounded, err := solver.Least(ctx, p, tcsp.Origin)
	if err != nil {
		return window, err
	}
	if bounded {
		window.Low = least
	}

	negatedGreatest, bounded, err := solver.Least(ctx, tcsp.Origin, p)
	if bounded {
		window.High = -negatedGreatest
	}
	return window, err
}

// gapIn holds if a - b is one of gaps.
func gapIn(a, b tcsp.Point, gaps ranges.Set) tcsp.Condition {
	return tcsp.TicksApart(unitScale.Granularity, tcsp.Shifted{Point: b}, tcsp.Shifted{Point: a}, gaps)
}

// condition returns the constraints of the subproblem as AC uses them, with the points renumbered.
func (sub *subproblem) condition(numbers map[tcsp.Point]tcsp.Point) tcsp.Condition {
	var parts []tcsp.Condition
	for _, pair := range sub.Pairs {
		if pair.B != tcsp.Origin {
			pair.Gaps = ranges.Set{pair.Gaps.Hull()}
		}
		parts = append(parts, gapIn(numbers[pair.A], numbers[pair.B], pair.Gaps))
	}
	for _, bound := range sub.Bounds {
		bound.A.Point, bound.B.Point = numbers[bound.A.Point], numbers[bound.B.Point]
		parts = append(parts, bound.Condition())
	}
	for _, membership := range sub.Memberships {
		at := tcsp.Shifted{Point: numbers[membership.At.Point], By: membership.At.By}
		part := tcsp.InTick(membership.Granularity, at)
		if !membership.Inside {
			part = tcsp.Not(part)
		}
		parts = append(parts, part)
	}
	return tcsp.All(parts...)
}
