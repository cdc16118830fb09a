package granularity

import (
	"sort"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// members is a set of instants: runs that repeat with a period, minus the exceptions.
type members struct {
	period       int64
	runs, except ranges.Set
}

// firstEndingFrom returns the index of the first range that ends at or after an instant.
func firstEndingFrom(set ranges.Set, instant int64) int {
	return sort.Search(len(set), func(i int) bool { return set[i].High >= instant })
}

// runFrom returns the first repetition of a run that ends at or after an instant. It ignores the exceptions.
func (m members) runFrom(instant int64) ranges.Range {
	_, offset := floorDivide(instant-m.runs[0].Low, m.period)
	shift := instant - m.runs[0].Low - offset
	at := firstEndingFrom(m.runs, m.runs[0].Low+offset)
	if at == len(m.runs) {
		at, shift = 0, shift+m.period
	}
	return ranges.Range{Low: m.runs[at].Low + shift, High: m.runs[at].High + shift}
}

// next returns the first instant at or after from that is a member if inside is set, or that is not one otherwise.
func (m members) next(from int64, inside bool) (instant int64, exists bool) {
	if inside {
		return m.nextInside(from), true
	}
	instant = ranges.Infinity
	if gapless := len(m.runs) == 1 && m.runs[0].High-m.runs[0].Low+1 == m.period; !gapless {
		// This needs a loop, because the last run of one period may touch the first run of the next.
		instant = from
		for run := m.runFrom(instant); run.Low <= instant; run = m.runFrom(instant) {
			instant = run.High + 1
		}
	}
	if at := firstEndingFrom(m.except, from); at < len(m.except) {
		instant = min(instant, max(from, m.except[at].Low))
	}
	return instant, instant != ranges.Infinity
}

// nextInside returns the first member at or after an instant.
func (m members) nextInside(instant int64) int64 {
	for {
		instant = max(instant, m.runFrom(instant).Low)
		at := firstEndingFrom(m.except, instant)
		if at == len(m.except) || m.except[at].Low > instant {
			return instant
		}
		instant = m.except[at].High + 1
	}
}
