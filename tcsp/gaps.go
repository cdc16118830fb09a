package tcsp

import (
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// ErrTooManyRuns means that the answer of [Solver.Gaps] has more runs than the caller allowed.
var ErrTooManyRuns = errors.New("the values fall into too many runs")

var errUnreviewed = errors.New("a solver with a Review needs a ReviewBetween to list gaps")

// Gaps returns all the values that a - b takes in some world. It is empty if there is no world. A run is a range of
// consecutive values, and Gaps fails with [ErrTooManyRuns] if the answer has more than maxRuns of them.
func (s *Solver[R]) Gaps(ctx context.Context, a, b Point, maxRuns int) (ranges.Set, error) {
	if s.Review != nil && s.ReviewBetween == nil {
		return nil, errUnreviewed
	}

	// Divide and conquer: find one run within a range, and then explore what lies below and above it. The stack holds
	// both unexplored ranges and runs, with the lowest on top, so that the runs come out in order.
	type task struct {
		ranges.Range
		isRun bool
	}
	var found ranges.Set
	holes := 0
	for stack := []task{{Range: ranges.Range{Low: -farthest, High: farthest}}}; len(stack) > 0; {
		next := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		last := len(found) - 1
		switch {
		case next.Low > next.High:
			continue
		case next.isRun && last >= 0 && found[last].High+1 == next.Low:
			found[last].High = next.High
		case next.isRun:
			found = append(found, next.Range)
		default:
			run, exists, err := s.runWithin(ctx, a, b, next.Range)
			if err != nil {
				return nil, err
			}
			if !exists {
				holes++
				break
			}
			above := ranges.Range{Low: run.High + 1, High: next.High}
			below := ranges.Range{Low: next.Low, High: run.Low - 1}
			stack = append(stack, task{Range: above}, task{Range: run, isRun: true}, task{Range: below})
		}
		if len(found) > maxRuns || holes > maxRuns+1 {
			return nil, ErrTooManyRuns
		}
	}

	if len(found) > 0 && found[0].Low == -farthest {
		found[0].Low = -ranges.Infinity
	}
	if last := len(found) - 1; last >= 0 && found[last].High == farthest {
		found[last].High = ranges.Infinity
	}
	if s.extremes.constantSum >= farthest {
		return nil, ErrRange
	}
	return found, nil
}

// runWithin finds a run of values of a - b within bounds. Once the search has chosen among the alternatives, what is
// left is a conjunction of bounds, and that allows every gap between its least and its greatest. The worlds at both
// ends must pass Review, and together they must pass ReviewBetween.
func (s *Solver[R]) runWithin(
	ctx context.Context, a, b Point, bounds ranges.Range,
) (run ranges.Range, exists bool, err error) {
	guard, retire := s.core.assume(All(AtMost(b, a, -bounds.Low), AtMost(a, b, bounds.High)))
	defer retire()
	for {
		var least []int64
		exists, err = s.findCandidate(ctx, guard, func() (err error) {
			if least, err = s.core.search.LeastWorld(logic.Point(a), logic.Point(b)); err != nil {
				return err
			}
			return s.core.search.Minimize(logic.Point(b), logic.Point(a))
		})
		if !exists || err != nil {
			return run, false, err
		}
		greatest := s.world
		run = ranges.Range{Low: least[a] - least[b], High: greatest[a] - greatest[b]}

		s.world = least
		accepted, err := s.accepts(ctx, s.Review)
		if accepted && run.Low < run.High {
			s.world = greatest
			if accepted, err = s.accepts(ctx, s.Review); accepted && s.Review != nil {
				accepted, err = s.accepts(ctx, func(ctx context.Context) error {
					return s.ReviewBetween(ctx, func(p Point) int64 { return least[p] })
				})
			}
		}
		if accepted || err != nil {
			return run, accepted, err
		}
	}
}
