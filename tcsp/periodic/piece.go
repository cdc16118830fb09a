package periodic

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// piece is the part of a pattern that lies within a range, or the whole range if pattern is nil. The finite ends of the
// range are always members.
type piece struct {
	ranges.Range
	pattern *pattern
}

// pattern is a list of runs that repeats for ever in both directions, with at least one gap. Its form is canonical, so
// equal patterns have equal periods and runs.
type pattern struct {
	// period is the shortest period, and runs holds the runs that begin in [-period, 0).
	period int64
	runs   ranges.Set
	// ticks is a granularity whose one tick in each period consists of the runs. It is used to search the pattern.
	ticks *granularity.Granularity
}

// newPattern returns the pattern that repeats a window. The runs must cover part of the window, but not all of it. It
// overwrites the slice of runs.
func newPattern(window ranges.Range, runs []ranges.Range) (*pattern, error) {
	period := window.High - window.Low + 1
	if last := len(runs) - 1; runs[0].Low == window.Low && runs[last].High == window.High {
		// The last run continues into the first run of the next period.
		runs[last].High = runs[0].High + period
		runs = runs[1:]
	}

	period, runs = shortestPeriod(period, runs)
	for i, run := range runs {
		low := (run.Low%period+period)%period - period
		runs[i] = ranges.Range{Low: low, High: low + run.High - run.Low}
	}
	p := &pattern{period: period, runs: ranges.Of(runs...)}
	var err error
	p.ticks, err = granularity.Every(period, p.runs)
	return p, err
}

// shortestPeriod returns the shortest period with which the runs repeat, and the runs of one such period.
func shortestPeriod(period int64, runs []ranges.Range) (int64, []ranges.Range) {
	for count := 1; count <= len(runs)/2; count++ {
		repeats := int64(len(runs) / count)
		if len(runs)%count != 0 || period%repeats != 0 {
			continue
		}
		shorter := period / repeats
		if slices.EqualFunc(runs[:len(runs)-count], runs[count:], func(a, b ranges.Range) bool {
			return a.Low+shorter == b.Low && a.High+shorter == b.High
		}) {
			return shorter, runs[:count]
		}
	}
	return period, runs
}

func (p *pattern) runFrom(instant int64) ranges.Range { return runOf(p.ticks, instant) }

// runOf returns the first run of instants that lie in ticks of g, at or after from.
func runOf(g *granularity.Granularity, from int64) ranges.Range {
	low, _ := g.Next(from, true)
	if after, ends := g.Next(low, false); ends {
		return ranges.Range{Low: low, High: after - 1}
	}
	return ranges.Range{Low: low, High: ranges.Infinity}
}

// clip returns the part of the pattern within a range, which must be longer than the period.
func (p *pattern) clip(r ranges.Range) piece {
	if isFinite(r.Low) {
		r.Low, _ = p.ticks.Next(r.Low, true)
	}
	if isFinite(r.High) {
		r.High, _ = p.ticks.Previous(r.High, true)
	}
	return piece{r, p}
}

// matches reports whether a piece has exactly the members that the pattern has within the piece's range.
func (p *pattern) matches(q piece) bool {
	if q.pattern != nil {
		return p == q.pattern || p.period == q.pattern.period && slices.Equal(p.runs, q.pattern.runs)
	}
	if !isFinite(q.Low) {
		return false
	}
	run := p.runFrom(q.Low)
	return run.Low == q.Low && run.High >= q.High
}

// appendPiece appends a later piece, and merges it with the pieces before it that it continues.
func appendPiece(pieces []piece, next piece) []piece {
	for len(pieces) > 0 {
		last := pieces[len(pieces)-1]
		shared := cmp.Or(last.pattern, next.pattern)
		if !continues(shared, last, next) {
			break
		}
		pieces = pieces[:len(pieces)-1]
		next.Low = last.Low
		next.pattern = shared
	}
	return append(pieces, next)
}

// continues reports whether one piece with the given pattern, which may be nil, can replace two consecutive pieces.
func continues(shared *pattern, last, next piece) bool {
	if shared == nil {
		return last.High+1 == next.Low
	}
	return shared.runFrom(last.High+1).Low == next.Low && shared.matches(last) && shared.matches(next)
}
