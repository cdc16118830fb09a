package periodic_test

import (
	"flag"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var _ = flag.Set("rapid.seed", "1")

const day = 24 * time.Hour

func span(low, high int64) ranges.Range { return ranges.Range{Low: low, High: high} }

func calendar(t testing.TB, name string, unit time.Duration) *granularity.Granularity {
	g, err := granularity.Calendar(name, unit)
	require.NoError(t, err)
	return g
}

// date returns the start of a day, in a unit that divides days.
func date(year int, month time.Month, dayOfMonth int, unit time.Duration) int64 {
	return time.Date(year, month, dayOfMonth, 0, 0, 0, 0, time.UTC).Unix() / 86400 * int64(day/unit)
}

// anyGranularity has a period of up to 6. Its ticks may have gaps within and between them, and exceptions near 0.
func anyGranularity(t *rapid.T) *granularity.Granularity {
	period, first := rapid.Int64Range(1, 6).Draw(t, "period"), rapid.Int64Range(-3, 3).Draw(t, "first")
	ticks := [][]ranges.Range{{span(first, first)}}
	for instant := first + 1; instant < first+period; instant++ {
		switch rapid.SampledFrom([]string{"same tick", "new tick", "gap"}).Draw(t, "instant") {
		case "same tick":
			ticks[len(ticks)-1] = append(ticks[len(ticks)-1], span(instant, instant))
		case "new tick":
			ticks = append(ticks, ranges.Between(instant, instant))
		}
	}
	g, err := granularity.Every(period, ticks...)
	require.NoError(t, err)
	for range rapid.IntRange(0, 2).Draw(t, "exceptions") {
		low := rapid.Int64Range(-20, 12).Draw(t, "exception")
		g, err = g.Except(ranges.Between(low, low+rapid.Int64Range(0, 8).Draw(t, "length")))
		require.NoError(t, err)
	}
	return g
}

// anyRange returns a range that begins within a distance of 0, or that is unbounded on one side.
func anyRange(t *rapid.T, distance int64) ranges.Range {
	low := rapid.Int64Range(-distance, distance).Draw(t, "low")
	r := span(low, low+rapid.Int64Range(0, distance).Draw(t, "width"))
	switch rapid.IntRange(0, 6).Draw(t, "open") {
	case 5:
		r.Low = -ranges.Infinity
	case 6:
		r.High = ranges.Infinity
	}
	return r
}

func within(r ranges.Range, value int64) bool { return r.Low <= value && value <= r.High }
