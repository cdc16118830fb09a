package periodic

import (
	"context"
	"iter"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// setBuilder describes the result of an operation on sets. Cuts divide the integers into segments, within each of which
// the result is periodic. So build has to compute only one period of each segment.
type setBuilder struct {
	// cuts holds the first instant of each segment, in any order.
	cuts []int64
	// period returns the period of the segment that contains an instant, or a multiple of that period.
	period func(at int64) int64
	// runFrom returns a run of members, such that no other member lies between the instant and the run. It may instead
	// return an empty run from [skipTo].
	runFrom func(at int64) ranges.Range
}

// skipTo returns an empty run, which says only that the next member is not before the given instant.
func skipTo(instant int64) ranges.Range { return ranges.Range{Low: instant, High: -ranges.Infinity} }

// appendCuts adds the cuts that make a range a segment.
func appendCuts(cuts []int64, r ranges.Range) []int64 {
	if isFinite(r.Low) {
		cuts = append(cuts, r.Low)
	}
	if isFinite(r.High) {
		cuts = append(cuts, r.High+1)
	}
	return cuts
}

// segments yields the ranges into which the cuts divide the integers. It sorts the cuts in place.
func segments(cuts []int64) iter.Seq[ranges.Range] {
	return func(yield func(ranges.Range) bool) {
		slices.Sort(cuts)
		low := int64(-ranges.Infinity)
		for _, cut := range cuts {
			if cut > low && !yield(ranges.Range{Low: low, High: cut - 1}) {
				return
			}
			low = cut
		}
		yield(ranges.Range{Low: low, High: ranges.Infinity})
	}
}

// representative returns an instant of a segment, which is its first instant if it has one.
func representative(segment ranges.Range) int64 {
	if isFinite(segment.Low) {
		return segment.Low
	}
	return min(segment.High, 0)
}

// sampleWindow returns count periods of a segment, or the whole segment if that is shorter. There is no such window if
// the segment is infinite and has no period.
func sampleWindow(segment ranges.Range, count, period int64) (window ranges.Range, exists bool) {
	if period == noPeriod {
		return segment, isFinite(segment.Low) && isFinite(segment.High)
	}
	if isFinite(segment.Low) {
		return ranges.Range{Low: segment.Low, High: min(segment.High, segment.Low+count*period-1)}, true
	}
	last := representative(segment)
	return ranges.Range{Low: last - count*period + 1, High: last}, true
}

// build computes the set, one segment at a time.
func (b setBuilder) build(ctx context.Context) (Set, error) {
	if slices.ContainsFunc(b.cuts, func(cut int64) bool { return cut < -maxEnd || cut > maxEnd }) {
		return Set{}, tcsp.ErrRange
	}

	var pieces []piece
	steps := 0
	for segment := range segments(b.cuts) {
		window, exists := sampleWindow(segment, 1, b.period(representative(segment)))
		if !exists {
			return Set{}, errNoPeriod
		}

		runs, err := b.runsIn(ctx, window, &steps)
		switch {
		case err != nil:
			return Set{}, err
		case window == segment || len(runs) == 0:
			for _, run := range runs {
				pieces = appendPiece(pieces, piece{Range: run})
			}
		case runs[0] == window:
			pieces = appendPiece(pieces, piece{Range: segment})
		default:
			repeated, err := newPattern(window, runs)
			if err != nil {
				return Set{}, err
			}
			pieces = appendPiece(pieces, repeated.clip(segment))
		}
	}
	return Set{pieces}, nil
}

// runsIn lists the members within a finite window. It adds its work to steps, and fails once that passes the limit.
func (b setBuilder) runsIn(ctx context.Context, window ranges.Range, steps *int) (runs []ranges.Range, err error) {
	for at := window.Low; at <= window.High; *steps++ {
		if *steps > maxRuns {
			return nil, errTooManyRuns
		}
		if *steps%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}

		run := b.runFrom(at)
		run = ranges.Range{Low: max(run.Low, at), High: min(run.High, window.High)}
		at = max(run.Low, run.High+1)
		if run.Low > run.High {
			continue
		}
		if last := len(runs) - 1; last >= 0 && runs[last].High+1 == run.Low {
			runs[last].High = run.High
		} else {
			runs = append(runs, run)
		}
	}
	return runs, nil
}
