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

// Gaps returns all the values that a - b takes in some world. It is empty if there is no world.
func (s *Solver[R]) Gaps(ctx context.Context, a, b Point, maxRuns int) (ranges.Set, error) {
	if s.Review != nil && s.ReviewBetween == nil {
		return nil, errUnreviewed
	}
	var found ranges.Set
	holes := 0
	// The ranges left to explore are stacked with the least on top, and so is each run that lies between two.
	type task struct {
		ranges.Range
		isRun bool
	}
	for stack := []task{{Range: ranges.Range{Low: -far, High: far}}}; len(stack) > 0; {
		next := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; next.Low > next.High {
			continue
		} else if last := len(found) - 1; next.isRun && last >= 0 && found[last].High+1 == next.Low {
			found[last].High = next.High
		} else if next.isRun {
			found = append(found, next.Range)
		} else if run, exists, err := s.runWithin(ctx, a, b, next.Range); err != nil {
			return nil, err
		} else if exists {
			stack = append(stack, task{Range: ranges.Range{Low: run.High + 1, High: next.High}}, task{run, true},
				task{Range: ranges.Range{Low: next.Low, High: run.Low - 1}})
		} else {
			holes++
		}
		if len(found) > maxRuns || holes > maxRuns+1 {
			return nil, ErrTooManyRuns
		}
	}
	if len(found) > 0 && found[0].Low == -far {
		found[0].Low = -ranges.Infinity
	}
	if last := len(found) - 1; last >= 0 && found[last].High == far {
		found[last].High = ranges.Infinity
	}
	if s.reach.total >= far {
		return nil, ErrRange
	}
	return found, nil
}

// runWithin finds some values of a - b within bounds. Under one set of choices the requirements are bounds
// on distances, and those allow every gap between the least and the greatest.
func (s *Solver[R]) runWithin(ctx context.Context, a, b Point, bounds ranges.Range) (run ranges.Range, exists bool, err error) {
	guard, retire := s.network.assume(All(AtMost(b, a, -bounds.Low), AtMost(a, b, bounds.High)))
	defer retire()
	for {
		var least []int64
		exists, err = s.findCandidate(ctx, guard, func() (err error) {
			if least, err = s.network.search.LeastWorld(logic.Point(a), logic.Point(b)); err != nil {
				return err
			}
			return s.network.search.Minimize(logic.Point(b), logic.Point(a))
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
