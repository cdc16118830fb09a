package periodic

import (
	"context"
	"iter"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// recipe describes the result of an operation, so that it can be made from one period of each segment.
type recipe struct {
	// cuts holds, in any order, the first instants of segments. Within a segment the set repeats.
	cuts []int64
	// period returns the period of the segment that an instant lies in, or a multiple of it.
	period func(at int64) int64
	// runFrom returns members, such that there is no other from the instant up to them. It may return [skipTo].
	runFrom func(at int64) ranges.Range
}

// skipTo is the empty run that says only that there is no member before an instant.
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

// segments yields the ranges into which some cuts divide the integers. It reorders the cuts.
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

// anchor returns an instant of a segment: the first if there is one.
func anchor(segment ranges.Range) int64 {
	if isFinite(segment.Low) {
		return segment.Low
	}
	return min(segment.High, 0)
}

// sample returns so many periods of a segment, or all of one that is shorter. An endless one needs a period.
func sample(segment ranges.Range, count, period int64) (window ranges.Range, exists bool) {
	if period == noPeriod {
		return segment, isFinite(segment.Low) && isFinite(segment.High)
	} else if isFinite(segment.Low) {
		return ranges.Range{Low: segment.Low, High: min(segment.High, segment.Low+count*period-1)}, true
	}
	return ranges.Range{Low: anchor(segment) - count*period + 1, High: anchor(segment)}, true
}

func (r recipe) build(ctx context.Context) (Set, error) {
	if slices.ContainsFunc(r.cuts, func(cut int64) bool { return cut < -maxEnd || cut > maxEnd }) {
		return Set{}, tcsp.ErrRange
	}
	var pieces []piece
	steps := 0
	for segment := range segments(r.cuts) {
		window, exists := sample(segment, 1, r.period(anchor(segment)))
		if !exists {
			return Set{}, errNoPeriod
		}
		runs, err := r.runsIn(ctx, window, &steps)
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
			pieces = appendPiece(pieces, repeated.over(segment))
		}
	}
	return Set{pieces}, nil
}

// runsIn lists the members within a finite window, and counts its steps.
func (r recipe) runsIn(ctx context.Context, window ranges.Range, steps *int) (runs []ranges.Range, err error) {
	for at := window.Low; at <= window.High; *steps++ {
		if *steps > maxRuns {
			return nil, errTooManyRuns
		} else if *steps%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		run := r.runFrom(at)
		run = ranges.Range{Low: max(run.Low, at), High: min(run.High, window.High)}
		if at = max(run.Low, run.High+1); run.Low > run.High {
			continue
		} else if last := len(runs) - 1; last >= 0 && runs[last].High+1 == run.Low {
			runs[last].High = run.High
		} else {
			runs = append(runs, run)
		}
	}
	return runs, nil
}
