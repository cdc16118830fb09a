package sqlfuncs

import (
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// condition reads a skeleton as a statement about a world.
func (r *reading) condition(e sql.Expression) (timefact.Condition, error) {
	if !r.involvesTime(e) {
		return r.ordinary(e)
	}
	switch e := e.(type) {
	case *expression.And:
		return r.joined(timefact.And, e)
	case *expression.Or:
		return r.joined(timefact.Or, e)
	case *expression.Xor:
		return r.joined(timefact.Xor, e)
	case *expression.Not:
		inner, err := r.condition(e.Child)
		return timefact.Not(inner), err
	case *call:
		if e.name == inTickName {
			return r.inTick(e)
		}
		return r.extentTest(e)
	case slot:
		text, _ := r.factText(e)
		r.names = append(r.names, timefact.Unknowns(strings.ToLower(text))...)
		return timefact.Parse(r.unit, r.granularities(), text)
	}
	condition, err := r.comparison(e)
	if errors.Is(err, timefact.ErrUnlike) {
		err = unsupportedIn(e)
	}
	return condition, err
}

// ordinary evaluates a part that involves no time.
func (r *reading) ordinary(e sql.Expression) (timefact.Condition, error) {
	truth, err := sql.EvaluateCondition(r.ctx, e, r.values)
	if truth == nil && err == nil {
		err = errNull
	}
	return timefact.Truth(sql.IsTrue(truth)), err
}

// factText returns the value of a leaf that stands for a condition: text that is no number.
func (r *reading) factText(at slot) (text string, is bool) {
	text, _ = r.values[at.position].(string)
	_, isNumber := timepoint.ParseNumber(strings.TrimSpace(text))
	return text, text != "" && !isNumber
}

func (r *reading) joined(connective timefact.Connective, e sql.Expression) (timefact.Condition, error) {
	parts, err := readEach(e.Children(), r.condition)
	if err != nil {
		return timefact.Condition{}, err
	}
	return timefact.Join(connective, parts...)
}

func readEach[T timefact.Condition | timefact.Term](parts []sql.Expression, read func(sql.Expression) (T, error)) (_ []T, err error) {
	results := make([]T, len(parts))
	for i, part := range parts {
		if results[i], err = read(part); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// involvesTime reports whether a part of a skeleton compares times. Text does if all of it reads as times
// and amounts.
func (r *reading) involvesTime(e sql.Expression) bool {
	switch e := e.(type) {
	case slot:
		_, isFact := r.factText(e)
		return isFact
	case *call:
		return true
	case *expression.And, *expression.Or, *expression.Xor, *expression.Not:
		return slices.ContainsFunc(e.Children(), r.involvesTime)
	}
	declared, spelled, readable := false, false, true
	trial := reading{ctx: r.ctx, values: r.values, unit: r.unit}
	sql.Inspect(r.ctx, e, func(ctx *sql.Context, part sql.Expression) bool {
		at, isLeaf := part.(slot)
		if _, counts := part.(*call); counts {
			declared = true
		}
		if !isLeaf || declared {
			return !declared && !isInterval(part)
		}
		_, isSymbol := symbolOf(at.leaf)
		_, isTimepoint := timepointOf(ctx, at)
		if declared = isSymbol || isTimepoint || types.IsTime(at.Type(ctx)); !declared {
			q, err := trial.leaf(at)
			spelled, readable = spelled || err == nil && !q.IsAmount(), readable && (err == nil || errors.Is(err, errNull))
		}
		return false
	})
	return declared || spelled && readable
}

// comparison reads an order, a BETWEEN or an IN.
func (r *reading) comparison(e sql.Expression) (none timefact.Condition, _ error) {
	operands := e.Children()
	_, isList := e.(*expression.InTuple)
	if isList {
		operands = append(operands[:1:1], operands[1].Children()...)
	}
	terms, err := readEach(operands, r.term)
	if err != nil {
		return none, err
	}
	if slices.ContainsFunc(terms, func(t timefact.Term) bool { return !t.IsAmount() }) && !slices.ContainsFunc(terms, timefact.Term.IsDifference) {
		for i := range terms {
			if terms[i], err = r.asInstant(terms[i], operands[i]); err != nil {
				return none, err
			}
		}
	}
	if order, is := orderOf(e); is {
		return timefact.Compare(terms[0], order, terms[1])
	} else if isList {
		return timefact.In(terms[0], terms[1:])
	}
	return timefact.Between(terms[0], terms[1], terms[2])
}
