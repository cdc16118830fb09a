package question

import (
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
)

// condition interprets a part of a skeleton as a statement that is true or false in each world.
func (in *interpreter) condition(e sql.Expression) (timefact.Condition, error) {
	if !in.involvesTime(e) {
		return in.ordinaryTest(e)
	}
	switch e := e.(type) {
	case *expression.And:
		return in.connective(timefact.And, e)
	case *expression.Or:
		return in.connective(timefact.Or, e)
	case *expression.Xor:
		return in.connective(timefact.Xor, e)
	case *expression.Not:
		inner, err := in.condition(e.Child)
		return timefact.Not(inner), err
	case *expr.Call:
		if e.Name == InTickName {
			return in.inTick(e)
		}
		return in.extentTest(e)
	case slot:
		text, _ := in.factText(e)
		in.unknowns = append(in.unknowns, timefact.Unknowns(strings.ToLower(text))...)
		return timefact.Parse(in.unit, in.granularities(), text)
	}

	condition, err := in.comparison(e)
	if errors.Is(err, timefact.ErrUnlike) {
		err = unsupportedInCondition(e)
	}
	return condition, err
}

// ordinaryTest evaluates a part that involves no time, and so has the same truth in every world.
func (in *interpreter) ordinaryTest(e sql.Expression) (timefact.Condition, error) {
	truth, err := sql.EvaluateCondition(in.ctx, e, in.values)
	if truth == nil && err == nil {
		err = errNull
	}
	return timefact.Truth(sql.IsTrue(truth)), err
}

// factText returns the value of a leaf that stands where a condition is expected. Text that is not a number is taken
// to be a fact, as a TIMEFACT column holds one.
func (in *interpreter) factText(s slot) (text string, isFact bool) {
	text, _ = in.values[s.position].(string)
	_, isNumber := timepoint.ParseNumber(strings.TrimSpace(text))
	return text, text != "" && !isNumber
}

// connective interprets AND, OR or XOR.
func (in *interpreter) connective(connective timefact.Connective, e sql.Expression) (timefact.Condition, error) {
	parts, err := interpretEach(e.Children(), in.condition)
	if err != nil {
		return timefact.Condition{}, err
	}
	return timefact.Join(connective, parts...)
}

// comparison interprets =, an order comparison, BETWEEN or IN.
func (in *interpreter) comparison(e sql.Expression) (timefact.Condition, error) {
	operands := e.Children()
	_, isList := e.(*expression.InTuple)
	if isList {
		operands = slices.Concat(operands[:1], operands[1].Children())
	}
	terms, err := interpretEach(operands, in.term)
	if err != nil {
		return timefact.Condition{}, err
	}

	// A number that is compared with a time is itself a time. One that is compared with a difference is an amount.
	allAmounts := !slices.ContainsFunc(terms, func(term timefact.Term) bool { return !term.IsAmount() })
	if !allAmounts && !slices.ContainsFunc(terms, timefact.Term.IsDifference) {
		for i := range terms {
			terms[i], err = in.asInstant(terms[i], operands[i])
			if err != nil {
				return timefact.Condition{}, err
			}
		}
	}

	if order, compares := operator.OrderOf(e); compares {
		return timefact.Compare(terms[0], order, terms[1])
	}
	if isList {
		return timefact.In(terms[0], terms[1:])
	}
	return timefact.Between(terms[0], terms[1], terms[2])
}

// involvesTime reports whether a part of a skeleton says something about times.
func (in *interpreter) involvesTime(e sql.Expression) bool {
	switch e := e.(type) {
	case slot:
		_, isFact := in.factText(e)
		return isFact
	case *expr.Call:
		return true
	case *expression.And, *expression.Or, *expression.Xor, *expression.Not:
		return slices.ContainsFunc(e.Children(), in.involvesTime)
	}
	return in.comparesTimes(e)
}

// comparesTimes reports whether a comparison is one of times. It is if it contains TICKS, a symbol in quotes, or a leaf
// whose type is a time. Failing that, it is if some leaf reads as a time, and each reads as a time, an amount or NULL.
func (in *interpreter) comparesTimes(comparison sql.Expression) bool {
	hasTimeType, someReadAsTime, allRead := false, false, true
	// A separate interpreter tries the leaves, so that this one does not record their unknowns.
	trial := interpreter{ctx: in.ctx, values: in.values, unit: in.unit}

	sql.Inspect(in.ctx, comparison, func(ctx *sql.Context, part sql.Expression) bool {
		if _, isTicks := part.(*expr.Call); isTicks || hasTimeType {
			hasTimeType = true
			return false
		}
		s, isSlot := part.(slot)
		if !isSlot {
			return !expr.IsInterval(part)
		}

		_, isSymbol := expr.LiteralSymbol(s.leaf)
		_, isTimepoint := expr.TimepointType(ctx, s)
		if isSymbol || isTimepoint || types.IsTime(s.Type(ctx)) {
			hasTimeType = true
			return false
		}
		term, err := trial.leaf(s)
		someReadAsTime = someReadAsTime || err == nil && !term.IsAmount()
		allRead = allRead && (err == nil || errors.Is(err, errNull))
		return false
	})
	return hasTimeType || someReadAsTime && allRead
}

func interpretEach[T timefact.Condition | timefact.Term](
	parts []sql.Expression, interpret func(sql.Expression) (T, error),
) ([]T, error) {
	results := make([]T, len(parts))
	for i, part := range parts {
		result, err := interpret(part)
		if err != nil {
			return nil, err
		}
		results[i] = result
	}
	return results, nil
}
