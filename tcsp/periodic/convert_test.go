package periodic_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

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
		got, err := periodic.Convert(t.Context(), calendar(t, c.from, time.Microsecond), c.counts, calendar(t, c.to, time.Microsecond))
		require.NoError(t, err)
		require.Equal(t, c.want, got, "%v %s in %s", c.counts, c.from, c.to)
	}
}
