package periodic_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var algorithms = []func(context.Context, tcsp.Condition) (*periodic.Network, error){periodic.AC, periodic.ACPC}

// world has a value for the origin, and for up to three points.
type world [4]int64

func (w *world) value(p tcsp.Point) int64 { return w[p] }

// worldsOf lists the worlds of a condition in which all points lie within a distance of 0.
func worldsOf(c tcsp.Condition, points tcsp.Point, distance int64) (worlds []world) {
	var w world
	var assign func(p tcsp.Point)
	assign = func(p tcsp.Point) {
		for w[p] = -distance; w[p] <= distance; w[p]++ {
			if p < points {
				assign(p + 1)
			} else if c.Holds(w.value) {
				worlds = append(worlds, w)
			}
		}
	}
	assign(1)
	return worlds
}

func gapIn(a, b tcsp.Point, gaps ranges.Range) tcsp.Condition {
	unit, _ := granularity.Every(1, ranges.Between(0, 0))
	return tcsp.TicksApart(unit, tcsp.Shifted{Point: b}, tcsp.Shifted{Point: a}, ranges.Set{gaps})
}

// anyConstraint returns a constraint on one or two points. Its only disjunctions are between windows of one point.
func anyConstraint(t *rapid.T, points tcsp.Point, granularities []*granularity.Granularity) tcsp.Condition {
	point := func() tcsp.Point { return tcsp.Point(rapid.IntRange(1, int(points)).Draw(t, "point")) }
	shifted := func(p tcsp.Point) tcsp.Shifted {
		return tcsp.Shifted{Point: p, By: rapid.SampledFrom([]int64{0, 0, 0, 1, -2}).Draw(t, "shift")}
	}
	g, a := rapid.SampledFrom(granularities).Draw(t, "granularity"), point()
	b := a%points + 1
	switch rapid.IntRange(0, 9).Draw(t, "form") {
	case 4, 5:
		return gapIn(a, b, anyRange(t, 5))
	case 6:
		return tcsp.Any(gapIn(a, tcsp.Origin, anyRange(t, 8)), gapIn(a, tcsp.Origin, anyRange(t, 8)))
	case 7:
		return tcsp.InTick(g, shifted(a))
	case 8:
		return tcsp.Not(tcsp.InTick(g, shifted(a)))
	case 9:
		b = a
	}
	return tcsp.TicksApart(g, shifted(a), shifted(b), ranges.Set{anyRange(t, 2)})
}

func requireSound(t *rapid.T, n *periodic.Network, worlds []world, points tcsp.Point, g *granularity.Granularity) {
	for a := range points + 1 {
		for b := range points + 1 {
			domain, gaps, ticks := n.Domain(a), n.Gaps(a, b), n.TickGaps(g, a, b)
			for _, w := range worlds {
				if !domain.Contains(w[a]) || !gaps.Contains(w[a]-w[b]) || !ticks.Contains(g.Tick(w[a])-g.Tick(w[b])) {
					t.Fatalf("the world %v is ruled out for %d and %d, with gaps %v and ticks %v", w, a, b, gaps, ticks)
				}
			}
		}
	}
}

// requirePartners checks arc consistency. Each value within a distance of 0 must be supported by a value within twice
// that distance.
func requirePartners(t *rapid.T, n *periodic.Network, constraint tcsp.Condition, distance int64) {
	points := slices.DeleteFunc(constraint.Points(), func(p tcsp.Point) bool { return p == tcsp.Origin })
	for i, a := range points {
		b := points[len(points)-1-i]
		for x := -distance; x <= distance; x++ {
			var w world
			found := !n.Domain(a).Contains(x)
			for y := -2 * distance; y <= 2*distance && !found; y++ {
				w[b] = y
				w[a] = x
				found = n.Domain(b).Contains(w[b]) && constraint.Holds(w.value)
			}
			if !found {
				t.Fatalf("%d has no partner as the value of point %d", x, a)
			}
		}
	}
}

func TestBoundedNetworksAgreeWithBruteForce(t *testing.T) {
	const points, distance = 3, 10
	rapid.Check(t, func(t *rapid.T) {
		granularities := []*granularity.Granularity{anyGranularity(t), anyGranularity(t)}
		var stated []tcsp.Condition
		for p := range tcsp.Point(points) {
			stated = append(stated, gapIn(p+1, tcsp.Origin, span(-distance, distance)))
		}
		worlds := worldsOf(tcsp.All(), points, distance)
		for range 6 {
			constraint := anyConstraint(t, points, granularities)
			left := slices.DeleteFunc(slices.Clone(worlds), func(w world) bool { return !constraint.Holds(w.value) })
			if len(left) > 0 {
				stated, worlds = append(stated, constraint), left
				continue
			}
			for _, algorithm := range algorithms {
				_, err := algorithm(t.Context(), tcsp.All(tcsp.All(stated...), constraint))
				require.ErrorIs(t, err, tcsp.ErrNoWorld)
			}
		}
		for _, algorithm := range algorithms {
			n, err := algorithm(t.Context(), tcsp.All(stated...))
			require.NoError(t, err)
			require.True(t, n.Exact())
			requireSound(t, n, worlds, points, granularities[0])
			for p := range tcsp.Point(points) {
				usesPoint := func(c tcsp.Condition) bool { return slices.Contains(c.Points(), p+1) }
				others := slices.DeleteFunc(slices.Clone(stated), usesPoint)
				requirePartners(t, n, tcsp.All(others...), distance)
			}
			var least, greatest world
			for p := range tcsp.Point(points + 1) {
				hull, _ := n.Domain(p).Hull()
				least[p], _ = n.Least(p)
				greatest[p] = hull.High
			}
			require.Equal(t, [2]world{worlds[0], worlds[len(worlds)-1]}, [2]world{least, greatest})
		}
	})
}

// In TestUnboundedNetworksAgreeWithBruteForce no finite bound lies beyond ±70, and the pattern of worlds further out
// already repeats within ±110.
func TestUnboundedNetworksAgreeWithBruteForce(t *testing.T) {
	const points, lastBound, distance = 2, 70, 110
	rapid.Check(t, func(t *rapid.T) {
		granularities := []*granularity.Granularity{anyGranularity(t), anyGranularity(t)}
		var stated []tcsp.Condition
		for range rapid.IntRange(1, 4).Draw(t, "constraints") {
			stated = append(stated, anyConstraint(t, points, granularities))
		}
		worlds := worldsOf(tcsp.All(stated...), points, distance)
		for _, algorithm := range algorithms {
			n, err := algorithm(t.Context(), tcsp.All(stated...))
			if len(worlds) == 0 {
				require.ErrorIs(t, err, tcsp.ErrNoWorld)
				continue
			}
			require.NoError(t, err)
			requireSound(t, n, worlds, points, granularities[0])
			requirePartners(t, n, tcsp.All(stated...), distance)
			for p := tcsp.Point(1); p <= points; p++ {
				least, bounded := n.Least(p)
				if bounded != (worlds[0][p] >= -lastBound) || bounded && least != worlds[0][p] {
					t.Fatalf("Least(%d) gave %d, %v, and the least world is %v", p, least, bounded, worlds[0])
				}
			}
		}
	})
}

func TestDisjunctionsRuleOutNoWorld(t *testing.T) {
	const points, distance = 3, 7
	rapid.Check(t, func(t *rapid.T) {
		granularities := []*granularity.Granularity{anyGranularity(t), anyGranularity(t)}
		constraint := func() tcsp.Condition { return anyConstraint(t, points, granularities) }
		counts := ranges.Of(anyRange(t, 2), anyRange(t, 2))
		c := tcsp.All(constraint(), rapid.SampledFrom([]tcsp.Condition{
			tcsp.Any(constraint(), constraint()), tcsp.Not(constraint()),
			tcsp.TicksApart(granularities[0], tcsp.Shifted{Point: 1}, tcsp.Shifted{Point: 2}, counts),
		}).Draw(t, "disjunction"))
		for p := range tcsp.Point(points) {
			c = tcsp.All(c, gapIn(p+1, tcsp.Origin, span(-distance, distance)))
		}
		worlds := worldsOf(c, points, distance)
		for _, algorithm := range algorithms {
			n, err := algorithm(t.Context(), c)
			if errors.Is(err, tcsp.ErrNoWorld) {
				require.Empty(t, worlds)
				continue
			}
			require.NoError(t, err)
			requireSound(t, n, worlds, points, granularities[0])
			var least world
			for p := range tcsp.Point(points + 1) {
				least[p], _ = n.Least(p)
			}
			require.True(t, !n.Exact() || c.Holds(least.value))
		}
	})
}

// TestShrinkIsTight has only one constraint between points, so shrinking it to the domains must give exact bounds.
func TestShrinkIsTight(t *testing.T) {
	const lastBound, distance = 60, 110
	rapid.Check(t, func(t *rapid.T) {
		g, a, b := anyGranularity(t), tcsp.Shifted{Point: 1}, tcsp.Shifted{Point: 2}
		low := rapid.Int64Range(-2, 2).Draw(t, "low")
		counts := ranges.Between(low, low+rapid.Int64Range(0, 2).Draw(t, "width"))
		c := tcsp.All(
			tcsp.TicksApart(g, b, a, counts),
			tcsp.InTick(anyGranularity(t), a),
			tcsp.InTick(anyGranularity(t), b),
			gapIn(1, tcsp.Origin, anyRange(t, 15)),
		)
		var gaps, ticks []ranges.Range
		for _, w := range worldsOf(c, 2, distance) {
			if count := g.Tick(w[1]) - g.Tick(w[2]); max(w[1], -w[1]) <= lastBound {
				gaps, ticks = append(gaps, span(w[1]-w[2], w[1]-w[2])), append(ticks, span(count, count))
			}
		}
		n, err := periodic.ACPC(t.Context(), c)
		if gaps == nil {
			require.ErrorIs(t, err, tcsp.ErrNoWorld)
			return
		}
		require.NoError(t, err)
		require.Equal(t, ranges.Of(gaps...).Hull(), n.Gaps(1, 2).Hull())
		require.Equal(t, ranges.Of(ticks...).Hull(), n.TickGaps(g, 1, 2).Hull())
	})
}
