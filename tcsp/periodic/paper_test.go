package periodic_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

func ticks(g *granularity.Granularity, from, to tcsp.Point, low, high int64) tcsp.Condition {
	return tcsp.TicksApart(g, tcsp.Shifted{Point: from}, tcsp.Shifted{Point: to}, ranges.Between(low, high))
}

// TestFebruary follows the paper's Figure 2: no constraint names a month, yet one point must lie in a February.
func TestFebruary(t *testing.T) {
	const january, december, february, later tcsp.Point = 1, 2, 3, 4
	for _, unit := range []time.Duration{day, time.Microsecond} {
		days, months, years := calendar(t, "day", unit), calendar(t, "month", unit), calendar(t, "year", unit)
		network := func(daysLater int64) tcsp.Condition {
			return tcsp.All(
				ticks(months, january, december, 11, 11),
				ticks(years, january, december, 0, 0),
				ticks(months, january, february, 1, 1),
				ticks(months, february, later, 0, 0),
				ticks(days, february, later, daysLater, daysLater),
			)
		}
		for _, algorithm := range algorithms {
			_, err := algorithm(t.Context(), network(29))
			require.ErrorIs(t, err, tcsp.ErrNoWorld)

			from2097 := tcsp.AtMost(tcsp.Origin, january, -date(2097, 1, 1, unit))
			n, err := algorithm(t.Context(), tcsp.All(network(28), from2097))
			require.NoError(t, err)
			least, _ := n.Least(later)
			require.Equal(t, date(2104, 2, 29, unit), least, "2100 is no leap year")
			require.False(t, n.Domain(february).Contains(date(2105, 3, 1, unit)))
			require.True(t, n.Domain(february).Contains(date(2400, 2, 1, unit)))
		}
	}
}

// TestEachStepOfACPCNarrows uses a chain of business days, in which AC bounds only neighbouring points.
func TestEachStepOfACPCNarrows(t *testing.T) {
	business, weeks := calendar(t, "business_day", day), calendar(t, "week", day)
	chain := tcsp.All(
		ticks(business, 1, 2, 1, 1),
		ticks(business, 2, 3, 1, 1),
		ticks(business, 3, 4, 3, 3),
		ticks(weeks, 4, 5, 0, 0),
	)
	n, err := periodic.AC(t.Context(), chain)
	require.NoError(t, err)
	require.Equal(t, ranges.All(), n.Gaps(4, 1))

	n, err = periodic.ACPC(t.Context(), chain)
	require.NoError(t, err)
	require.Equal(t, ranges.Between(5, 5), n.TickGaps(business, 4, 1), "path consistency")
	require.Equal(t, ranges.Between(7, 7), n.Gaps(4, 1), "conversion")
	require.Equal(t, ranges.Between(1, 1), n.TickGaps(weeks, 5, 1), "path consistency after conversion")

	n, err = periodic.ACPC(t.Context(), tcsp.All(
		ticks(weeks, 1, 2, 0, 0),
		tcsp.InTick(business, tcsp.Shifted{Point: 1}),
		tcsp.Not(tcsp.InTick(business, tcsp.Shifted{Point: 2})),
	))
	require.NoError(t, err)
	require.Equal(t, ranges.Between(1, 6), n.Gaps(2, 1), "shrink")
}

func TestAlternativeCountsKeepTheirOuterBounds(t *testing.T) {
	weeks := calendar(t, "week", day)
	n, err := periodic.AC(t.Context(), tcsp.Any(ticks(weeks, 1, 2, 1, 1), ticks(weeks, 1, 2, 3, 4)))
	require.NoError(t, err)
	require.False(t, n.Exact())
	require.Equal(t, ranges.Between(1, 4), n.TickGaps(weeks, 2, 1))
}

func TestDomainsWithALongPeriodFitInAWindow(t *testing.T) {
	inFirstHalf := func(period int64) tcsp.Condition {
		g, err := granularity.Every(period, ranges.Between(0, period/2))
		require.NoError(t, err)
		return tcsp.InTick(g, tcsp.Shifted{Point: 1})
	}
	both := tcsp.All(inFirstHalf(1<<30), inFirstHalf(1<<30+1), gapIn(1, 2, span(0, 0)))
	_, err := periodic.AC(t.Context(), both)
	require.ErrorIs(t, err, periodic.ErrLongPeriod)

	n, err := periodic.AC(t.Context(), tcsp.All(both, gapIn(2, tcsp.Origin, span(0, 1<<32))))
	require.NoError(t, err)
	require.False(t, n.Domain(2).Contains(1<<30))
	require.True(t, n.Domain(2).Contains(1<<30+1))
}

// In TestACPCAnswersWhereACDoes, the derived bounds in seconds and in years would give a domain too many runs. AC-PC
// must still succeed.
func TestACPCAnswersWhereACDoes(t *testing.T) {
	const unit = time.Microsecond
	n, err := periodic.ACPC(t.Context(), tcsp.All(
		gapIn(2, 4, span(2, 2)),
		ticks(calendar(t, "year", unit), 3, 2, -1, 0),
		ticks(calendar(t, "day", unit), 1, 3, -1, 0),
		ticks(calendar(t, "second", unit), 2, 4, 0, 1),
	))
	require.NoError(t, err)
	require.Equal(t, int64(366*day/unit-3), n.Gaps(4, 3).Hull().High)
}

func TestNetworksStopAtTheirLimits(t *testing.T) {
	var chain []tcsp.Condition
	for p := range tcsp.Point(500) {
		chain = append(chain, gapIn(p+2, p+1, span(1, 2)))
	}
	_, err := periodic.ACPC(t.Context(), tcsp.All(chain...))
	require.ErrorIs(t, err, tcsp.ErrTooLarge)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, algorithm := range algorithms {
		_, err = algorithm(cancelled, chain[0])
		require.ErrorIs(t, err, context.Canceled)
		_, err = algorithm(t.Context(), tcsp.AtMost(1, 2, tcsp.MaxConstant+1))
		require.ErrorIs(t, err, tcsp.ErrRange)
	}
}

// BenchmarkChain links points by business days, and every fifth link by months. Only the first point has a lower bound.
func BenchmarkChain(b *testing.B) {
	for _, size := range []struct {
		name      string
		algorithm func(context.Context, tcsp.Condition) (*periodic.Network, error)
		points    tcsp.Point
	}{{"ac", periodic.AC, 30}, {"ac", periodic.AC, 300}, {"ac-pc", periodic.ACPC, 30}} {
		for _, unit := range []time.Duration{day, time.Microsecond} {
			business, months := calendar(b, "business_day", unit), calendar(b, "month", unit)
			chain := []tcsp.Condition{tcsp.AtMost(tcsp.Origin, 1, -date(2026, 1, 1, unit))}
			for p := tcsp.Point(1); p < size.points; p++ {
				if p%5 == 0 {
					chain = append(chain, ticks(months, p, p+1, 1, 1))
				} else {
					chain = append(chain, ticks(business, p, p+1, 1, 2))
				}
			}
			b.Run(fmt.Sprintf("%s/%d/%v", size.name, size.points, unit), func(b *testing.B) {
				for b.Loop() {
					_, err := size.algorithm(b.Context(), tcsp.All(chain...))
					require.NoError(b, err)
				}
			})
		}
	}
}
