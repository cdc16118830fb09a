package periodic

import (
	"errors"
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

const (
	// maxPeriod and maxEnd are small enough that adding a few periods and constants to an end cannot overflow.
	maxPeriod = tcsp.MaxConstant
	maxEnd    = 1 << 61
	// maxRuns bounds the work of building one set.
	maxRuns = 1_000_000

	// A conversion that needs more than maxConversionSteps gives no bound, and AC-PC stops after maxRounds. Either way
	// the result is still sound.
	maxConversionSteps = 30_000
	maxRounds          = 64
)

var (
	// ErrLongPeriod is wrapped by errors that name one of two limits on a set: 1,000,000 runs to visit before it
	// repeats, and a period of 2^58.
	ErrLongPeriod = errors.New("the granularities repeat together too seldom")

	errTooManyRuns = fmt.Errorf("%w: a periodic set passes the limit of %d runs", ErrLongPeriod, maxRuns)
	errNoPeriod    = fmt.Errorf("%w: their common period passes the limit of 2^58", ErrLongPeriod)
)

// noPeriod is the period of something that does not repeat within maxPeriod.
const noPeriod = ranges.Infinity

// commonPeriod returns the least common multiple of the periods, or noPeriod if that is too large.
func commonPeriod(periods ...int64) int64 {
	common := int64(1)
	for _, period := range periods {
		common = multiplyPeriod(common/gcd(common, period), period)
	}
	return common
}

func gcd(a, b int64) int64 {
	if b == 0 {
		return a
	}
	return gcd(b, a%b)
}

func multiplyPeriod(count, period int64) int64 {
	if count > maxPeriod/period {
		return noPeriod
	}
	return count * period
}

func isFinite(end int64) bool { return end != ranges.Infinity && end != -ranges.Infinity }

// addToEnd adds to the end of a range, unless that end is infinite.
func addToEnd(end, by int64) int64 {
	if isFinite(end) {
		return end + by
	}
	return end
}

// widenToRange widens a range until its finite ends lie within [tcsp.MaxConstant].
func widenToRange(r ranges.Range) ranges.Range {
	high := func(end int64) int64 {
		if end > tcsp.MaxConstant {
			return ranges.Infinity
		}
		return max(end, -tcsp.MaxConstant)
	}
	return ranges.Range{Low: -high(-r.Low), High: high(r.High)}
}
