package periodic

import (
	"context"
	"iter"
	"slices"
	"sort"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Set is a set of integers that is periodic toward the past and toward the future, with a finite irregular part in
// between. The two directions may have different patterns. The zero value is empty.
//
// Instants passed to its methods must lie within ±2^62. An operation that meets an irregular part beyond ±2^61 fails
// with [tcsp.ErrRange].
type Set struct {
	// pieces is in ascending order, without overlaps. Each piece has its own pattern, so a long piece costs no more
	// than a short one.
	pieces []piece
}

var (
	everything = Of(ranges.All())
	// noRun is returned as the next run when there is none.
	noRun = ranges.Range{Low: ranges.Infinity, High: ranges.Infinity}
)

// Of converts a finite list of ranges to a Set.
func Of(members ranges.Set) Set {
	var s Set
	for _, run := range ranges.Of(members...) {
		s.pieces = append(s.pieces, piece{Range: run})
	}
	return s
}

// InTicks returns the instants that lie in a tick.
func InTicks(ctx context.Context, g *granularity.Granularity) (Set, error) {
	return newScale(g).members(ctx)
}

// Contains reports whether an instant is in s.
func (s Set) Contains(instant int64) bool { return s.runFrom(instant).Low == instant }

// Hull returns the smallest range that holds s, unless s is empty.
func (s Set) Hull() (_ ranges.Range, exists bool) {
	if len(s.pieces) == 0 {
		return ranges.Range{}, false
	}
	return ranges.Range{Low: s.pieces[0].Low, High: s.pieces[len(s.pieces)-1].High}, true
}

// Runs yields the members from an instant on, as maximal ranges. The sequence may be infinite.
func (s Set) Runs(from int64) iter.Seq[ranges.Range] {
	return func(yield func(ranges.Range) bool) {
		for run := s.runFrom(max(from, -2*maxEnd)); run != noRun; {
			next := noRun
			if run.High != ranges.Infinity {
				next = s.runFrom(run.High + 1)
			}
			if next != noRun && next.Low-1 == run.High {
				next.Low = run.Low // The run continues in the next piece.
			} else if !yield(run) {
				return
			}
			run = next
		}
	}
}

// Intersect returns what is in both s and t. It can fail with [ErrLongPeriod].
func (s Set) Intersect(ctx context.Context, t Set) (Set, error) {
	return s.combine(ctx, t, func(at int64) ranges.Range {
		a, b := s.runFrom(at), t.runFrom(at)
		return ranges.Range{Low: max(a.Low, b.Low), High: min(a.High, b.High)}
	})
}

// without returns the members of s that are not in t.
func (s Set) without(ctx context.Context, t Set) (Set, error) {
	return s.combine(ctx, t, func(at int64) ranges.Range {
		kept := s.runFrom(at)
		if kept == noRun {
			return noRun
		}
		taken := t.runFrom(kept.Low)
		if taken.Low == kept.Low {
			return skipTo(addToEnd(taken.High, 1))
		}
		return ranges.Range{Low: kept.Low, High: min(kept.High, addToEnd(taken.Low, -1))}
	})
}

// combine builds the result of an operation on s and t. runFrom is as in [setBuilder].
func (s Set) combine(ctx context.Context, t Set, runFrom func(int64) ranges.Range) (Set, error) {
	period := func(at int64) int64 { return commonPeriod(s.periodAt(at), t.periodAt(at)) }
	return setBuilder{slices.Concat(s.cuts(), t.cuts()), period, runFrom}.build(ctx)
}

// piecesFrom returns the pieces that end at or after an instant.
func (s Set) piecesFrom(instant int64) []piece {
	return s.pieces[sort.Search(len(s.pieces), func(i int) bool { return s.pieces[i].High >= instant }):]
}

// runFrom returns a run that begins at the first member at or after an instant. The run need not be maximal.
func (s Set) runFrom(instant int64) ranges.Range {
	rest := s.piecesFrom(instant)
	if len(rest) == 0 {
		return noRun
	}
	run := ranges.Range{Low: max(instant, rest[0].Low), High: rest[0].High}
	if rest[0].pattern != nil {
		run = rest[0].pattern.runFrom(run.Low)
	}
	return ranges.Range{Low: run.Low, High: min(run.High, rest[0].High)}
}

// previous returns the last member at or before an instant.
func (s Set) previous(instant int64) (member int64, exists bool) {
	rest := s.piecesFrom(instant)
	switch before := len(s.pieces) - len(rest); {
	case len(rest) > 0 && rest[0].Low <= instant && rest[0].pattern != nil:
		return rest[0].pattern.ticks.Previous(instant, true)
	case len(rest) > 0 && rest[0].Low <= instant:
		return instant, true
	case before > 0:
		return s.pieces[before-1].High, true
	}
	return 0, false
}

// cuts returns the instants at which the pattern of s changes: where each piece starts, and just after it ends.
func (s Set) cuts() []int64 {
	cuts := make([]int64, 0, 2*len(s.pieces))
	for _, p := range s.pieces {
		cuts = appendCuts(cuts, p.Range)
	}
	return cuts
}

// periodAt returns the period of s in the segment between the two cuts around an instant.
func (s Set) periodAt(instant int64) int64 {
	if rest := s.piecesFrom(instant); len(rest) > 0 && rest[0].Low <= instant && rest[0].pattern != nil {
		return rest[0].pattern.period
	}
	return 1
}
