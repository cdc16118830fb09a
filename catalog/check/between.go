package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// passage is a row that lies elsewhere in another world than in the candidate.
type passage struct {
	membership
	otherStart, otherEnd int64
}

// reviewBetween tells the solver of whatever may fail between the candidate and another accepted world: the
// facts of the unknowns that differ, the cover of each child that moves or loses a parent, and each pair of rows
// that change places.
func (r *repair) reviewBetween(ctx context.Context, other func(tcsp.Point) int64) error {
	otherValue := func(e endpoint) int64 {
		if e.unknown == nil || e.unknown.point == tcsp.Origin {
			return e.value()
		}
		return other(e.unknown.point)
	}
	var touched []*row
	for _, u := range r.solving {
		if other(u.point) != u.value {
			if err := r.expand(u); err != nil {
				return err
			}
			touched = append(touched, u.rows...)
		}
	}
	var passages []passage
	for _, moved := range touched {
		start, end := otherValue(moved.start), otherValue(moved.end)
		if !moved.pending && (start != moved.start.value() || end != moved.end.value()) {
			for i := range moved.slots {
				passages = append(passages, passage{membership{moved, &moved.slots[i]}, start, end})
			}
			r.lift(moved) // The next review puts it back.
		}
	}
	for _, moved := range touched {
		if err := r.stateOwn(moved); err != nil {
			return err
		}
	}
	for _, p := range passages {
		if err := cmp.Or(r.stateCovers(p), ctx.Err()); err != nil {
			return err
		}
	}
	passages = slices.DeleteFunc(passages, func(p passage) bool { return p.slot.line.Role != schema.Apart })
	return cmp.Or(r.separateFromStill(ctx, passages), r.separateOvertakers(ctx, passages))
}

// stateCovers states the foreign key of a child that moves, or of each child where an endpoint of a parent does.
func (r *repair) stateCovers(p passage) error {
	if p.slot.line.Role == schema.Covered {
		return r.stateCovered(p.membership)
	}
	for _, key := range r.database.Coverages {
		for _, swept := range [][2]int64{{p.start.value(), p.otherStart}, {p.end.value(), p.otherEnd}} {
			if key.Parents != p.slot.line || swept[0] == swept[1] {
				continue
			}
			children, err := r.childrenWithin(key, p.slot, min(swept[0], swept[1]), max(swept[0], swept[1]), unlimited)
			for i := 0; i < len(children) && err == nil; i++ {
				err = r.stateCovered(children[i])
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// separateFromStill finds the rows that stay put, and lie between the two places of one that moves.
func (r *repair) separateFromStill(ctx context.Context, passages []passage) error {
	for _, p := range passages {
		passed, err := p.slot.overlapping(r.view, min(p.start.value(), p.otherStart), max(p.end.value(), p.otherEnd), clashesShown)
		if err == nil {
			err = r.keepApart(p.slot.line, p.row, passed)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// separateOvertakers finds the moving rows of one group that start in another order in the other world. An
// insertion sort meets each such pair once.
func (r *repair) separateOvertakers(ctx context.Context, passages []passage) error {
	slices.SortFunc(passages, func(a, b passage) int {
		return cmp.Or(slices.Compare(a.slot.group, b.slot.group), cmp.Compare(a.start.value(), b.start.value()))
	})
	for next := range passages {
		for at := next; at > 0; at-- {
			a, b := passages[at-1], passages[at]
			if !slices.Equal(a.slot.group, b.slot.group) || a.otherStart <= b.otherStart {
				break
			}
			excluded, err := a.slot.excludes(b.slot.differing)
			if excluded {
				err = r.keepApart(a.slot.line, a.row, [][]byte{b.key})
			}
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			passages[at-1], passages[at] = b, a
		}
	}
	return nil
}
