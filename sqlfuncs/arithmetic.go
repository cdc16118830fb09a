package sqlfuncs

import (
	"cmp"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

const (
	plus  = "+"
	minus = "-"
)

func withNumberOperands(ctx *sql.Context, e expression.BinaryExpression) (sql.Expression, error) {
	if _, timed := firstTimepoint(ctx, e.Left(), e.Right()); !timed {
		return e, nil
	}
	left, leftErr := asNumber(ctx, e.Left())
	right, rightErr := asNumber(ctx, e.Right())
	if err := cmp.Or(leftErr, rightErr); err != nil {
		return nil, err
	}
	return e.WithChildren(ctx, left, right)
}

// withAnswersAsTimepoints makes the answers of EARLIEST and LATEST count units, as their arguments do.
func withAnswersAsTimepoints(ctx *sql.Context, e expression.ArithmeticOp) (expression.ArithmeticOp, error) {
	for i, operand := range e.Children() {
		if q, is := operand.(*question); is && q.grain != timepoint.Unstated && q.unit != timepoint.Unstated && q.unit != timepoint.Integer {
			operands := slices.Clone(e.Children())
			operands[i] = asTimepoint(ctx, q, timepoint.Type{Database: q.database, Unit: q.unit})
			changed, err := e.WithChildren(ctx, operands...)
			if err != nil {
				return nil, err
			}
			e = changed.(expression.ArithmeticOp)
		}
	}
	return e, nil
}

// withDatesAsNumbers makes a DATE the number YYYYMMDD, as MySQL does, where the engine would add a time of day.
func withDatesAsNumbers(ctx *sql.Context, e expression.ArithmeticOp) (sql.Expression, error) {
	operands, changed := slices.Clone(e.Children()), false
	for i, operand := range operands {
		if _, nested := operand.(expression.ArithmeticOp); nested || !operand.Resolved() || !types.IsDateType(operand.Type(ctx)) {
			continue
		}
		changed, operands[i] = true, &cast{operand: operand, typ: types.Int64, convert: func(ctx *sql.Context, raw any) (any, error) {
			converted, _, err := types.Date.Convert(ctx, raw)
			date, isDate := converted.(time.Time)
			if !isDate || date.Equal(types.ZeroTime) {
				return int64(0), err
			}
			return int64(date.Year()*10_000 + int(date.Month())*100 + date.Day()), err
		}}
	}
	if !changed {
		return e, nil
	}
	return e.WithChildren(ctx, operands...)
}

func isInterval(e sql.Expression) bool {
	_, is := e.(*expression.Interval)
	return is
}

func rewriteArithmetic(ctx *sql.Context, e expression.ArithmeticOp) (sql.Expression, error) {
	e, err := withAnswersAsTimepoints(ctx, e)
	if err != nil {
		return nil, err
	}
	typ, timed := firstTimepoint(ctx, e.Left(), e.Right())
	_, timeFirst := timepointOf(ctx, e.Left())
	switch operator, byInterval := e.Operator(), slices.ContainsFunc(e.Children(), isInterval); {
	case !timed && slices.ContainsFunc(e.Children(), spellsUnknown):
		return onlyInConditions(e), nil
	case !timed && byInterval:
		return e, nil
	case !timed:
		return withDatesAsNumbers(ctx, e)
	case byInterval && typ.Unit == timepoint.Integer:
		return nil, timefact.ErrIntervalOnIntegers
	case byInterval:
		return e.WithChildren(ctx, asKnown(ctx, e.Left()), asKnown(ctx, e.Right()))
	case operator != plus && operator != minus:
		return withNumberOperands(ctx, e)
	case operator == minus && (!timeFirst || looksLikeTime(ctx, e.Right())):
		return difference(ctx, e, typ)
	case looksLikeTime(ctx, e.Left()) && looksLikeTime(ctx, e.Right()):
		return nil, timefact.ErrSumOfTimes
	}
	return shift(e, typ, timeFirst), nil
}

func spellsUnknown(e sql.Expression) bool {
	value, _ := symbolOf(e)
	refused, is := e.(*operation)
	return value.Kind == timepoint.Unknown || is && refused.refusal != nil
}

// onlyInConditions stands for what has a meaning in a condition, and where ordinary SQL would make up a value.
func onlyInConditions(stock expression.BinaryExpression) sql.Expression {
	return &operation{stock: stock, typ: types.LongText, refusal: sqlerr.Unsupported.New(
		"%s has no value outside a condition: put it in FACT() or a question, or give the result a name of its own and state a fact about that", excerpt(stock))}
}

// looksLikeTime tells a time from an amount before any row is read. Of text, only a literal number is an amount.
func looksLikeTime(ctx *sql.Context, e sql.Expression) bool {
	if text, is := literalText(e); is {
		_, isNumber := timepoint.ParseNumber(strings.TrimSpace(text))
		return !isNumber
	} else if _, isArithmetic := e.(expression.ArithmeticOp); isArithmetic {
		return slices.ContainsFunc(e.Children(), isInterval)
	} else if _, isParameter := e.(*expression.BindVar); isParameter || !e.Resolved() {
		return false
	}
	typ := e.Type(ctx)
	_, isTimepoint := typ.(timepoint.Type)
	return isTimepoint || types.IsTime(typ) || types.IsText(typ)
}

// isDifference reports whether e subtracts times, of which one may be infinite, or counts ticks.
func isDifference(e sql.Expression) bool {
	switch e := e.(type) {
	case *operation:
		return e.typ == types.Int64 || e.refusal != nil && isDifference(e.stock)
	case *question:
		return e.name == ticksName
	case *expression.Arithmetic:
		_, isSymbol := symbolOf(e.Right())
		return e.Op == minus && isSymbol || (e.Op == plus || e.Op == minus) && slices.ContainsFunc(e.Children(), isDifference)
	}
	return false
}

// symbolOf returns the unknown or the infinity that a literal spells.
func symbolOf(e sql.Expression) (timepoint.Value, bool) {
	text, _ := literalText(e)
	value, symbolic, _ := timepoint.ParseSymbol(strings.TrimSpace(text)) // A bad name is refused where it is read.
	return value, symbolic
}

func difference(ctx *sql.Context, stock expression.BinaryExpression, typ timepoint.Type) (sql.Expression, error) {
	operands, _, err := align(ctx, stock.Children())
	if err != nil {
		return nil, err
	}
	distance := &operation{stock: stock, typ: types.Int64, apply: func(ctx *sql.Context, left, right any) (any, error) {
		a, b, err := readBoth(ctx, typ.Unit, left, right)
		if a.Kind != timepoint.Known || b.Kind != timepoint.Known || err != nil {
			return nil, err
		} else if a.Past || b.Past || (a.At-b.At)%typ.Unit.Step() != 0 {
			return nil, notWhole(stock, typ.Unit)
		}
		return (a.At - b.At) / typ.Unit.Step(), nil
	}}
	return distance.WithChildren(ctx, operands...)
}

func notWhole(e sql.Expression, unit timepoint.Unit) error {
	return sqlerr.BadValue.New("The value of %s is finer than the unit, %s", excerpt(e), unit)
}

func outOfRange(e sql.Expression) error {
	return sqlerr.OutOfRange.New("The value of %s is out of range", excerpt(e))
}

func shift(stock expression.ArithmeticOp, typ timepoint.Type, timeFirst bool) sql.Expression {
	return &operation{stock: stock, typ: typ, apply: func(ctx *sql.Context, start, amount any) (any, error) {
		if !timeFirst {
			start, amount = amount, start
		}
		value, err := typ.Unit.Read(ctx, start)
		if value.Kind != timepoint.Known || err != nil {
			return nil, err
		}
		units, err := readNumber(ctx, amount)
		if err != nil {
			return nil, err
		} else if !units.IsInt() || !typ.Unit.Whole(value) {
			return nil, notWhole(stock, typ.Unit)
		} else if stock.Operator() == minus {
			units.Neg(units)
		}
		count := new(big.Int).Add(units.Num(), big.NewInt(typ.Unit.Count(value)))
		if value, inRange := typ.Unit.Instant(count.Int64()); inRange && count.IsInt64() {
			return typ.Unit.Format(value), nil
		}
		return nil, outOfRange(stock)
	}}
}

func readNumber(ctx *sql.Context, raw any) (*big.Rat, error) {
	if truth, isTruth := raw.(bool); isTruth && truth {
		return big.NewRat(1, 1), nil
	} else if isTruth {
		return new(big.Rat), nil
	}
	text, err := timepoint.Text(ctx, raw)
	if err != nil {
		return nil, err
	} else if number, isNumber := timepoint.ParseNumber(strings.TrimSpace(text)); isNumber {
		return number, nil
	}
	return nil, sqlerr.BadValue.New("Incorrect amount '%s': write a number", sqlerr.Excerpt(text))
}
