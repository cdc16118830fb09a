package tcsp

import (
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// ErrNoWorld means that the requirements contradict each other. [Solver.Conflict] says which.
var ErrNoWorld = errors.New("the requirements leave no world")

// farthest is a distance greater than any date. A gap that can reach it is treated as unbounded, unless the constants
// of the requirements are large enough to add up to it.
const farthest = 4 * MaxConstant

// Least returns the least value of a - b in any world. The greatest value is minus the least value of b - a.
func (s *Solver[R]) Least(ctx context.Context, a, b Point) (gap int64, bounded bool, err error) {
	from, to := logic.Point(a), logic.Point(b)

	// An earlier world gives the answer if it shows that there is no bound, or reaches the bound that the root implies.
	if seen, known := s.extremes.gap(a, b); known && !s.outOfRange {
		if seen <= -farthest && s.extremes.constantSum < farthest {
			return 0, false, nil
		}
		floor, exists, err := s.core.search.LeastGap(from, to)
		if err != nil || exists && floor >= seen {
			return seen, err == nil, err
		}
	}

	found, err := s.Solve(ctx)
	if err != nil {
		return 0, false, err
	}
	if !found {
		return 0, false, ErrNoWorld
	}
	reached := s.Value(a) - s.Value(b)

	// Find out whether the gap is unbounded.
	escapes, err := s.solve(ctx, AtMost(a, b, -farthest), func() (err error) {
		_, bounded, err = s.core.search.LeastGap(from, to)
		return err
	})
	switch {
	case err != nil:
		return 0, false, err
	case escapes && bounded && s.extremes.constantSum >= farthest, reached > farthest:
		return 0, false, ErrRange
	case escapes:
		return 0, false, nil
	}
	return s.searchLeast(ctx, a, b, reached)
}

// searchLeast finds the least value of a - b, which is above -farthest and at most a value that some world has reached.
// It cycles through three probes: the known lower bound, one less than the best value so far, and the midpoint. The
// first two usually finish the search, and the third keeps the number of rounds logarithmic.
func (s *Solver[R]) searchLeast(ctx context.Context, a, b Point, reached int64) (gap int64, bounded bool, err error) {
	from, to := logic.Point(a), logic.Point(b)
	floor := int64(-farthest + 1)
	for round := 0; ; round++ {
		forced, exists, err := s.core.search.LeastGap(from, to)
		if err != nil {
			return 0, false, err
		}
		if exists {
			floor = max(floor, forced)
		}
		if floor >= reached {
			return reached, true, nil
		}

		probe := [...]int64{floor, reached - 1, floor + (reached-floor)/2}[round%3]
		found, err := s.solve(ctx, AtMost(a, b, probe), func() error { return s.core.search.Minimize(from, to) })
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
