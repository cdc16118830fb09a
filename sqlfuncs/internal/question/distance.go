package question

import (
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Distance is A - B in units, where A and B are points of a solver. It needs no solver if they are the same point.
type Distance struct {
	Solver *check.Question
	Budget *check.Budget
	A, B   tcsp.Point
}

// Least returns the least value that the distance takes in any world, if it has a lower bound.
func (d *Distance) Least() (units int64, bounded bool, err error) {
	if d.A == d.B {
		return 0, true, nil
	}
	return d.Solver.Least(d.A, d.B, d.Budget)
}

// Greatest returns the greatest value that the distance takes in any world, if it has an upper bound.
func (d *Distance) Greatest() (units int64, bounded bool, err error) {
	reversed := Distance{Solver: d.Solver, Budget: d.Budget, A: d.B, B: d.A}
	units, bounded, err = reversed.Least()
	return -units, bounded, err
}

// all returns every value that the distance takes in some world.
func (d *Distance) all() (ranges.Set, error) {
	if d.A == d.B {
		return ranges.Set{{Low: 0, High: 0}}, nil
	}
	return d.Solver.Gaps(d.A, d.B, d.Budget)
}

// RangesAsJSON returns a JSON array with [low, high] for each range. A missing bound is null, and format gives the JSON
// value of any other.
func RangesAsJSON(set ranges.Set, format func(units int64) (any, error)) (_ any, err error) {
	list := make([]any, len(set))
	for i, span := range set {
		bounds := make([]any, 2)
		for j, bound := range [...]int64{span.Low, span.High} {
			if bound == ranges.Infinity || bound == -ranges.Infinity {
				continue
			}
			bounds[j], err = format(bound)
			if err != nil {
				return nil, err
			}
		}
		list[i] = bounds
	}
	return types.JSONDocument{Val: list}, nil
}
