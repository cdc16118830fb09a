package periodic

import (
	"context"
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// group is points that are connected other than through the origin, and what is stated about them.
type group struct {
	points []tcsp.Point
	tcsp.Conjuncts
}

func split(all tcsp.Conjuncts) (groups []*group) {
	neighbours := map[tcsp.Point][]tcsp.Point{}
	connect := func(a, b tcsp.Point) {
		if b == tcsp.Origin {
			b = a
		}
		neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
	}
	for _, pair := range all.Pairs {
		connect(pair.A, pair.B)
	}
	for _, bound := range all.Bounds {
		connect(bound.A.Point, bound.B.Point)
	}
	for _, membership := range all.Memberships {
		connect(membership.At.Point, tcsp.Origin)
	}
	groupOf := map[tcsp.Point]*group{}
	for _, first := range slices.Sorted(maps.Keys(neighbours)) {
		if groupOf[first] != nil {
			continue
		}
		g := &group{points: []tcsp.Point{first}}
		groups, groupOf[first] = append(groups, g), g
		for i := 0; i < len(g.points); i++ {
			for _, p := range neighbours[g.points[i]] {
				if groupOf[p] == nil {
					groupOf[p], g.points = g, append(g.points, p)
				}
			}
		}
	}
	for _, pair := range all.Pairs {
		groupOf[pair.A].Pairs = append(groupOf[pair.A].Pairs, pair)
	}
	for _, bound := range all.Bounds {
		groupOf[bound.A.Point].Bounds = append(groupOf[bound.A.Point].Bounds, bound)
	}
	for _, membership := range all.Memberships {
		groupOf[membership.At.Point].Memberships = append(groupOf[membership.At.Point].Memberships, membership)
	}
	return groups
}

// windows returns the least and the greatest value of each point, or [tcsp.ErrNoWorld].
//
// This is what makes AC end. Around a cycle, bounds could climb for ever; the paper cuts them off at a constant, which
// needs time to have a beginning. But a value that has a partner has one on its own side of any solution, so within
// exact ends a removal never spreads past the next solution.
func (g *group) windows(ctx context.Context) ([]ranges.Range, error) {
	solver, numbers := tcsp.NewSolver[struct{}](), map[tcsp.Point]tcsp.Point{tcsp.Origin: tcsp.Origin}
	for _, p := range g.points {
		numbers[p] = solver.AddPoint(0)
	}
	solver.Require(g.condition(numbers), struct{}{})
	windows := slices.Repeat(ranges.All(), len(g.points))
	for i, p := range g.points {
		if least, bounded, err := solver.Least(ctx, numbers[p], tcsp.Origin); err != nil {
			return nil, err
		} else if bounded {
			windows[i].Low = least
		}
		if least, bounded, err := solver.Least(ctx, tcsp.Origin, numbers[p]); err != nil {
			return nil, err
		} else if bounded {
			windows[i].High = -least
		}
	}
	return windows, nil
}

// condition returns what AC uses of the group, with its points renumbered.
func (g *group) condition(numbers map[tcsp.Point]tcsp.Point) tcsp.Condition {
	var parts []tcsp.Condition
	for _, pair := range g.Pairs {
		if pair.B != tcsp.Origin {
			pair.Gaps = ranges.Set{pair.Gaps.Hull()}
		}
		parts = append(parts, tcsp.TicksApart(plain.Granularity, tcsp.Shifted{Point: numbers[pair.B]}, tcsp.Shifted{Point: numbers[pair.A]}, pair.Gaps))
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
