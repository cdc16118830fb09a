package witness

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// move is a row's place in a timeline, with where its period lies in another world than the candidate.
type move struct {
	membership
	otherStart, otherEnd int64
}

// reviewSweep is the solver's callback for POSSIBLE_TIMES, which infers a whole run of values from two accepted worlds.
// That is sound only if the solver has every clause that could fail between the two, so this asserts them.
func (c *candidate) reviewSweep(ctx context.Context, other func(tcsp.Point) int64) error {
	var touched []*Row
	for _, u := range c.variables {
		if other(u.point) == u.value {
			continue
		}
		if err := c.loadMentioningRows(u); err != nil {
			return err
		}
		touched = append(touched, u.rows...)
	}

	otherValue := func(e endpoint) int64 {
		if e.unknown == nil || e.unknown.point == tcsp.Origin {
			return e.value()
		}
		return other(e.unknown.point)
	}

	var moves []move
	for _, r := range touched {
		start, end := otherValue(r.start), otherValue(r.end)
		if r.pending || start == r.start.value() && end == r.end.value() {
			continue
		}
		for i := range r.slots {
			moves = append(moves, move{membership{r, &r.slots[i]}, start, end})
		}
		// Only the stationary rows stay in the timelines. The next review puts this one back.
		c.removeEntries(r)
	}

	for _, r := range touched {
		if err := c.assertOwnClauses(r); err != nil {
			return err
		}
	}
	return c.eachChecker(func(kind checker) error { return kind.assertSweep(ctx, moves) })
}
