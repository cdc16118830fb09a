package periodic_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

func TestConvertIsTight(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		from, to, counts := anyGranularity(t), anyGranularity(t), anyRange(t, 2)
		want := span(ranges.Infinity, -ranges.Infinity)
		for x := int64(-near); x <= near; x++ {
			for y := x - near; y <= x+near; y++ {
				if from.Contains(x) && from.Contains(y) && within(counts, from.Tick(y)-from.Tick(x)) {
					want = span(min(want.Low, to.Tick(y)-to.Tick(x)), max(want.High, to.Tick(y)-to.Tick(x)))
				}
			}
		}
		if counts.Low == -ranges.Infinity {
			want.Low = counts.Low
		} else if counts.High == ranges.Infinity {
			want.High = counts.High
		}
		got, err := periodic.Convert(t.Context(), from, counts, to)
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
}

func TestConversionBetweenDomainsIsTight(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		domains := []periodic.Set{anySet(t, 1), anySet(t, 1), anySet(t, 0), anySet(t, 0)}
		from, to, count := anyGranularity(t), anyGranularity(t), rapid.Int64Range(-3, 3).Draw(t, "count")
		for _, a := range domains {
			for _, b := range domains {
				// y is the least instant that is too late for x, so it only grows as x does.
				want, last, y := int64(-ranges.Infinity), int64(-ranges.Infinity), int64(-2*wide)
				for x := int64(-wide); x <= wide; x++ {
					for ; from.Tick(y)-from.Tick(x) <= count; y++ {
						if a.Contains(y) {
							last = y
						}
					}
					if b.Contains(x) && last != -ranges.Infinity {
						want = max(want, to.Tick(last)-to.Tick(x))
					}
				}
				require.Equal(t, want, periodic.ConvertBetween(t.Context(), from, count, to, a, b))
			}
		}
	})
}

// In TestConversionCoversThePeriodOfBothDomains, the best pair lies far beyond the period of the granularities.
func TestConversionCoversThePeriodOfBothDomains(t *testing.T) {
	units, all := calendar(t, "day", day), periodic.Of(ranges.All())
	sparse, err := granularity.Every(100, ranges.Between(0, 0))
	require.NoError(t, err)
	hundreds, err := periodic.InTicks(t.Context(), sparse)
	require.NoError(t, err)
	require.EqualValues(t, 50, periodic.ConvertBetween(t.Context(), units, 50, units, hundreds, all))
}

func TestConvertInTheCalendar(t *testing.T) {
	for _, c := range []struct {
		from, to     string
		counts, want ranges.Range
	}{
		{"day", "second", span(0, 0), span(-86399, 86399)},
		{"business_day", "hour", span(1, 1), span(1, 95)},
		{"business_day", "week", span(1, 5), span(0, 1)},
		{"month", "day", span(1, 1), span(1, 61)},
		{"month", "second", span(2, 2), span(28*86400+1, 92*86400-1)},
		{"second", "month", span(0, 28*86400), span(0, 1)},
		{"second", "month", span(0, 28*86400+1), span(0, 2)},
		{"year", "business_day", span(1, ranges.Infinity), span(0, ranges.Infinity)},
		{"year", "second", span(0, 1<<40), span(-366*86400+1, ranges.Infinity)},
	} {
		from, to := calendar(t, c.from, time.Microsecond), calendar(t, c.to, time.Microsecond)
		got, err := periodic.Convert(t.Context(), from, c.counts, to)
		require.NoError(t, err)
		require.Equal(t, c.want, got, "%v %s in %s", c.counts, c.from, c.to)
	}
}
