package sqlfuncs

import (
	"errors"
	"math/big"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// formula is a condition that waits for the solver's points.
type formula func(point func(name string) tcsp.Point) tcsp.Condition

func constant(holds bool) formula {
	return func(func(string) tcsp.Point) tcsp.Condition { return tcsp.Constant(holds) }
}

func combined(combine func(...tcsp.Condition) tcsp.Condition, parts ...formula) formula {
	return func(point func(string) tcsp.Point) tcsp.Condition {
		conditions := make([]tcsp.Condition, len(parts))
		for i, part := range parts {
			conditions[i] = part(point)
		}
		return combine(conditions...)
	}
}

func negation(parts ...tcsp.Condition) tcsp.Condition { return tcsp.Not(parts[0]) }

func eitherOr(parts ...tcsp.Condition) tcsp.Condition {
	return tcsp.All(tcsp.Any(parts...), tcsp.Not(tcsp.All(parts...)))
}

// condition reads a skeleton as a statement about a world.
func (r *reading) condition(e sql.Expression) (formula, error) {
	if !r.involvesTime(e) {
		truth, err := sql.EvaluateCondition(r.ctx, e, r.values)
		if truth == nil && err == nil {
			err = errNull
		}
		return constant(sql.IsTrue(truth)), err
	}
	switch e := e.(type) {
	case *expression.And:
		return joinEach(e.Children(), tcsp.All, r.condition)
	case *expression.Or:
		return joinEach(e.Children(), tcsp.Any, r.condition)
	case *expression.Xor:
		return joinEach(e.Children(), eitherOr, r.condition)
	case *expression.Not:
		return joinEach(e.Children(), negation, r.condition)
	case *expression.Between:
		bounds := []sql.Expression{expression.NewGreaterThanOrEqual(e.Val, e.Lower), expression.NewLessThanOrEqual(e.Val, e.Upper)}
		return joinEach(bounds, tcsp.All, r.comparison)
	case *expression.InTuple:
		return joinEach(e.Right().Children(), tcsp.Any, func(member sql.Expression) (formula, error) {
			return r.comparison(expression.NewEquals(e.Left(), member))
		})
	case *call:
		return r.extentTest(e)
	}
	return r.comparison(e)
}

func joinEach(parts []sql.Expression, combine func(...tcsp.Condition) tcsp.Condition, read func(sql.Expression) (formula, error)) (_ formula, err error) {
	formulas := make([]formula, len(parts))
	for i, part := range parts {
		if formulas[i], err = read(part); err != nil {
			return nil, err
		}
	}
	return combined(combine, formulas...), nil
}

// involvesTime reports whether a part of a skeleton compares times. Text does if all of it reads as times
// and amounts.
func (r *reading) involvesTime(e sql.Expression) bool {
	switch e.(type) {
	case slot:
		return false
	case *call:
		return true
	case *expression.And, *expression.Or, *expression.Xor, *expression.Not:
		return slices.ContainsFunc(e.Children(), r.involvesTime)
	}
	declared, spelled, readable := false, false, true
	trial := reading{ctx: r.ctx, values: r.values, unit: r.unit}
	sql.Inspect(r.ctx, e, func(ctx *sql.Context, part sql.Expression) bool {
		at, isLeaf := part.(slot)
		if !isLeaf || declared {
			return !declared && !isInterval(part)
		}
		_, isSymbol := symbolOf(at.leaf)
		_, isTimepoint := timepointOf(ctx, at)
		if declared = isSymbol || isTimepoint || types.IsTime(at.Type(ctx)); !declared {
			q, err := trial.leaf(at)
			spelled, readable = spelled || q.added != nil, readable && (err == nil || errors.Is(err, errNull))
		}
		return false
	})
	return declared || spelled && readable
}

func (r *reading) comparison(e sql.Expression) (formula, error) {
	wanted, _ := relationOf(e)
	operands := e.Children()
	left, err := r.term(operands[0])
	if err != nil {
		return nil, err
	}
	right, err := r.term(operands[1])
	if err != nil {
		return nil, err
	}
	for _, side := range []*quantity{&left, &right} {
		if r.unit == timepoint.Integer && side.subtracted != nil && side.added == nil {
			side.added = new(timepoint.Value) // The number from which it is subtracted is an instant.
		}
	}
	if !left.isDifference() && !right.isDifference() && (!left.isAmount() || !right.isAmount()) {
		if left.subtracted != nil || right.subtracted != nil {
			return nil, unsupportedIn(e)
		} else if left, err = r.asInstant(left, operands[0]); err != nil {
			return nil, err
		} else if right, err = r.asInstant(right, operands[1]); err != nil {
			return nil, err
		}
	}
	holds, err := r.compare(left, wanted, right)
	if errors.Is(err, errSumOfTimes) {
		err = unsupportedIn(e)
	}
	return holds, err
}

// infiniteSide is 1 or -1 for an infinity, and 0 for any other time, or none.
func infiniteSide(v *timepoint.Value) int {
	if v == nil || v.Kind == timepoint.Unknown {
		return 0
	}
	return int(v.Kind)
}

func pointOf(v *timepoint.Value, point func(string) tcsp.Point) tcsp.Point {
	if v == nil || v.Kind != timepoint.Unknown {
		return tcsp.Origin
	}
	return point(v.Name)
}

// compare states that left lies in a relation to right.
func (r *reading) compare(left quantity, wanted relation, right quantity) (formula, error) {
	gap, err := left.plus(right.negated())
	if err != nil {
		return nil, err
	}
	switch a, b := infiniteSide(gap.added), infiniteSide(gap.subtracted); {
	case a != b:
		return constant(wanted.allows(max(-1, min(a-b, 1)))), nil
	case a != 0:
		return constant(wanted.allows(0) && !left.isDifference() && !right.isDifference()), nil
	case nameOf(gap.added) == nameOf(gap.subtracted):
		return constant(wanted.allows(gap.offset.Sign())), nil
	}
	// The unknowns' difference, in whole units, is to be compared with bound.
	bound := new(big.Rat).Quo(gap.offset, big.NewRat(-r.unit.Step(), 1))
	floor := timepoint.Floor(bound)
	if floor.CmpAbs(big.NewInt(tcsp.MaxConstant-1)) >= 0 {
		return nil, sqlerr.OutOfRange.New("An amount in a condition is out of range: the limit is 2^58 units")
	}
	atMost, below := floor.Int64(), floor.Int64()
	if bound.IsInt() {
		below--
	}
	return func(point func(string) tcsp.Point) tcsp.Condition {
		a, b := pointOf(gap.added, point), pointOf(gap.subtracted, point)
		isLess, isGreater := tcsp.AtMost(a, b, below), tcsp.Not(tcsp.AtMost(a, b, atMost))
		switch wanted {
		case less:
			return isLess
		case less | equal:
			return tcsp.Not(isGreater)
		case greater | equal:
			return tcsp.Not(isLess)
		case greater:
			return isGreater
		}
		return tcsp.Not(tcsp.Any(isLess, isGreater))
	}, nil
}

func nameOf(v *timepoint.Value) string {
	if v == nil {
		return ""
	}
	return v.Name
}
