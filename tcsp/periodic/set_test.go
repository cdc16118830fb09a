package periodic_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Sets are compared within ±near of each of three centres. No irregular part reaches as far as ±wide.
const near, wide = 90, 400

var centres = []int64{0, -1 << 50, 1 << 50}

// anySet builds a set by random operations, and checks the result of each against its definition.
func anySet(t *rapid.T, depth int) periodic.Set {
	var set periodic.Set
	var err error
	var want func(int64) bool
	switch rapid.IntRange(0, min(4, 1+3*depth)).Draw(t, "operation") {
	case 0:
		members := ranges.Of(anyRange(t, 25), anyRange(t, 25))
		set, want = periodic.Of(members), members.Contains
	case 1:
		g := anyGranularity(t)
		set, err = periodic.InTicks(t.Context(), g)
		want = g.Contains
	case 2:
		a, b := anySet(t, depth-1), anySet(t, depth-1)
		set, err = a.Intersect(t.Context(), b)
		want = func(x int64) bool { return a.Contains(x) && b.Contains(x) }
	default:
		from, g, counts := anySet(t, depth-1), anyGranularity(t), anyRange(t, 2)
		set, err = from.Shift(t.Context(), g, counts)
		want = shiftedByDefinition(from, g, counts)
	}
	require.NoError(t, err)
	for _, centre := range centres {
		requireMembers(t, set, span(centre-near, centre+near), want)
	}
	return set
}

func shiftedByDefinition(from periodic.Set, g *granularity.Granularity, counts ranges.Range) func(int64) bool {
	var numbers []int64
	for _, centre := range centres {
		for x := centre - wide; x <= centre+wide; x++ {
			if from.Contains(x) && g.Contains(x) {
				numbers = append(numbers, g.Tick(x))
			}
		}
	}
	return func(y int64) bool {
		number := g.Tick(y)
		isSource := func(earlier int64) bool { return within(counts, number-earlier) }
		return g.Contains(y) && slices.ContainsFunc(numbers, isSource)
	}
}

func requireMembers(t *rapid.T, set periodic.Set, window ranges.Range, want func(int64) bool) {
	var members, runs ranges.Set
	hull, inhabited := set.Hull()
	for x := window.Low; x <= window.High; x++ {
		if set.Contains(x) != want(x) {
			t.Fatalf("Contains(%d) gave %v", x, set.Contains(x))
		}
		inHull := inhabited && within(hull, x)
		endOfHull := inhabited && (x == hull.Low || x == hull.High)
		if want(x) && !inHull || !want(x) && endOfHull {
			t.Fatalf("the hull %v is wrong about %d", hull, x)
		}
		if want(x) {
			members = append(members, span(x, x))
		}
	}
	for run := range set.Runs(window.Low) {
		if run.Low > window.High {
			break
		}
		runs = append(runs, span(run.Low, min(run.High, window.High)))
	}
	require.Equal(t, ranges.Of(members...), runs)
}

func TestSetsAgreeWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { anySet(t, 3) })
}

// TestSetsCostByTicks would never finish if any operation stepped through microseconds, or even seconds.
func TestSetsCostByTicks(t *testing.T) {
	const unit = time.Microsecond
	fourCenturies := date(2400, 1, 1, unit) - date(2000, 1, 1, unit)
	march := ranges.Between(date(2026, 3, 1, unit), date(2026, 4, 1, unit)-1)
	marches, err := granularity.Every(fourCenturies, march)
	require.NoError(t, err)
	set, err := periodic.InTicks(t.Context(), marches)
	require.NoError(t, err)
	for _, name := range []string{"month", "second", "business_day"} {
		set, err = set.Shift(t.Context(), calendar(t, name, unit), span(1, 1))
		require.NoError(t, err)
	}
	for run := range set.Runs(date(2400, 1, 1, unit)) {
		require.Equal(t, span(date(2426, 4, 2, unit), date(2426, 4, 4, unit)-1), run)
		break
	}
}

func TestSetsStopAtTheirLimits(t *testing.T) {
	every := func(period int64) periodic.Set {
		g, err := granularity.Every(period, ranges.Between(0, period/2))
		require.NoError(t, err)
		set, err := periodic.InTicks(t.Context(), g)
		require.NoError(t, err)
		return set
	}
	_, err := every(3).Intersect(t.Context(), every(1<<40))
	require.ErrorIs(t, err, periodic.ErrLongPeriod)
	require.ErrorContains(t, err, "1000000 runs")

	_, err = every(1<<40).Intersect(t.Context(), every(1<<40+1))
	require.ErrorIs(t, err, periodic.ErrLongPeriod)
	require.ErrorContains(t, err, "2^58")

	bounded, err := every(1<<40).Intersect(t.Context(), periodic.Of(ranges.Between(0, 1<<45)))
	require.NoError(t, err)
	_, err = bounded.Intersect(t.Context(), every(1<<40+1))
	require.NoError(t, err, "a window needs no common period")

	days := calendar(t, "day", time.Second)
	_, err = bounded.Shift(t.Context(), days, span(0, tcsp.MaxConstant+1))
	require.ErrorIs(t, err, tcsp.ErrRange)
	_, err = bounded.Shift(t.Context(), days, span(0, tcsp.MaxConstant))
	require.ErrorIs(t, err, tcsp.ErrRange)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = bounded.Shift(cancelled, days, span(0, 1))
	require.ErrorIs(t, err, context.Canceled)
}
