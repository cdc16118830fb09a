package tcsp

import (
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// ErrNoWorld means that the requirements contradict each other. [Solver.Conflict] says which.
var ErrNoWorld = errors.New("the requirements leave no world")

// far is a distance that no date reaches. A gap that can grow to it, with nothing to hold it, has no bound.
const far = 4 * MaxConstant

// Least returns the least value of a - b in any world. Its greatest is minus the least of b - a.
func (s *Solver[R]) Least(ctx context.Context, a, b Point) (gap int64, bounded bool, err error) {
	from, to := logic.Point(a), logic.Point(b)
	if seen, known := s.reach.gap(a, b); known && !s.outOfRange {
		if seen <= -far && s.reach.total < far {
			return 0, false, nil
		} else if floor, exists, err := s.network.search.LeastGap(from, to); err != nil || exists && floor >= seen {
			return seen, err == nil, err
		}
	}
	if found, err := s.Solve(ctx); err != nil {
		return 0, false, err
	} else if !found {
		return 0, false, ErrNoWorld
	}
	reached := s.Value(a) - s.Value(b)
	escapes, err := s.solve(ctx, AtMost(a, b, -far), func() (err error) {
		_, bounded, err = s.network.search.LeastGap(from, to)
		return err
	})
	switch {
	case err != nil:
		return 0, false, err
	case escapes && bounded && s.reach.total >= far, reached > far:
		return 0, false, ErrRange
	case escapes:
		return 0, false, nil
	}
	return s.closeIn(ctx, a, b, reached)
}

// closeIn finds the least a - b, which lies above -far and at or below a value already reached. It tries
// in turn the floor that needs no choice, one less than the best so far, and the middle: the first two
// usually end it, and the third bounds the number of rounds.
func (s *Solver[R]) closeIn(ctx context.Context, a, b Point, reached int64) (gap int64, bounded bool, err error) {
	from, to := logic.Point(a), logic.Point(b)
	floor := int64(-far + 1)
	for round := 0; ; round++ {
		forced, exists, err := s.network.search.LeastGap(from, to)
		if err != nil {
			return 0, false, err
		} else if exists {
			floor = max(floor, forced)
		}
		if floor >= reached {
			return reached, true, nil
		}
		probe := [...]int64{floor, reached - 1, floor + (reached-floor)/2}[round%3]
		found, err := s.solve(ctx, AtMost(a, b, probe), func() error { return s.network.search.Minimize(from, to) })
		switch {
		case err != nil:
			return 0, false, err
		case found:
			reached = s.Value(a) - s.Value(b)
		default:
			floor = probe + 1
		}
	}
}
