package granularity

import (
	"sort"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// members is the instants of some runs that repeat, without some exceptions.
type members struct {
	period       int64
	runs, except ranges.Set
}

// firstReaching returns the index of the first range that ends at or after an instant.
func firstReaching(set ranges.Set, instant int64) int {
	return sort.Search(len(set), func(i int) bool { return set[i].High >= instant })
}

// runFrom returns the first repeated run that ends at or after an instant.
func (m members) runFrom(instant int64) ranges.Range {
	_, offset := divide(instant-m.runs[0].Low, m.period)
	shift := instant - m.runs[0].Low - offset
	at := firstReaching(m.runs, m.runs[0].Low+offset)
	if at == len(m.runs) {
		at, shift = 0, shift+m.period
	}
	return ranges.Range{Low: m.runs[at].Low + shift, High: m.runs[at].High + shift}
}

func (m members) next(from int64, inside bool) (instant int64, exists bool) {
	if inside {
		return m.nextInside(from), true
	}
	instant = ranges.Infinity
	if gapless := len(m.runs) == 1 && m.runs[0].High-m.runs[0].Low+1 == m.period; !gapless {
		// The last run of one period may meet the first of the next.
		instant = from
		for run := m.runFrom(instant); run.Low <= instant; run = m.runFrom(instant) {
			instant = run.High + 1
		}
	}
	if at := firstReaching(m.except, from); at < len(m.except) {
		instant = min(instant, max(from, m.except[at].Low))
	}
	return instant, instant != ranges.Infinity
}

func (m members) nextInside(instant int64) int64 {
	for {
		instant = max(instant, m.runFrom(instant).Low)
		at := firstReaching(m.except, instant)
		if at == len(m.except) || m.except[at].Low > instant {
			return instant
		}
		instant = m.except[at].High + 1
	}
}
