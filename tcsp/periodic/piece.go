package periodic

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// piece is what a pattern holds of a range, or without a pattern the whole range. Its finite ends are members.
type piece struct {
	ranges.Range
	pattern *pattern
}

// pattern is runs that repeat both ways, with gaps between them. Equal patterns have equal periods and runs.
type pattern struct {
	// period is the shortest, and runs holds those that begin in the period before 0.
	period int64
	runs   ranges.Set
	// ticks has the runs as the one tick of its period.
	ticks *granularity.Granularity
}

// newPattern repeats a window, of which the runs hold some but not all. It takes the runs over.
func newPattern(window ranges.Range, runs []ranges.Range) (*pattern, error) {
	period := window.High - window.Low + 1
	if last := len(runs) - 1; runs[0].Low == window.Low && runs[last].High == window.High {
		runs[last].High, runs = runs[0].High+period, runs[1:]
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

// runOf returns the first instants, from one on, that lie in ticks with no gap between them.
func runOf(g *granularity.Granularity, from int64) ranges.Range {
	low, _ := g.Next(from, true)
	if after, ends := g.Next(low, false); ends {
		return ranges.Range{Low: low, High: after - 1}
	}
	return ranges.Range{Low: low, High: ranges.Infinity}
}

// over returns the pattern's part of a range that is longer than its period.
func (p *pattern) over(r ranges.Range) piece {
	if isFinite(r.Low) {
		r.Low, _ = p.ticks.Next(r.Low, true)
	}
	if isFinite(r.High) {
		r.High, _ = p.ticks.Previous(r.High, true)
	}
	return piece{r, p}
}

// explains reports whether a piece holds just what the pattern does of its range.
func (p *pattern) explains(q piece) bool {
	if q.pattern != nil {
		return p == q.pattern || p.period == q.pattern.period && slices.Equal(p.runs, q.pattern.runs)
	} else if !isFinite(q.Low) {
		return false
	}
	run := p.runFrom(q.Low)
	return run.Low == q.Low && run.High >= q.High
}

// appendPiece adds a later piece, and joins it with those before it that continue the same pattern.
func appendPiece(pieces []piece, next piece) []piece {
	for len(pieces) > 0 {
		last := pieces[len(pieces)-1]
		shared := cmp.Or(last.pattern, next.pattern)
		if shared == nil && last.High+1 != next.Low ||
			shared != nil && (shared.runFrom(last.High+1).Low != next.Low || !shared.explains(last) || !shared.explains(next)) {
			break
		}
		pieces, next.Low, next.pattern = pieces[:len(pieces)-1], last.Low, shared
	}
	return append(pieces, next)
}
