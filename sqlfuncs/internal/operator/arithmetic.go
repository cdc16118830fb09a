package operator

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// rewriteArithmetic gives arithmetic its meaning over times. A time plus or minus a number is shifted by that many
// units, a time minus a time is a number of units, and a time with an INTERVAL is treated as a date.
func rewriteArithmetic(ctx *sql.Context, e expression.ArithmeticOp) (sql.Expression, error) {
	e, err := withAnswersAsTimepoints(ctx, e)
	if err != nil {
		return nil, err
	}

	typ, hasTimepoint := expr.FirstTimepointType(ctx, e.Left(), e.Right())
	_, leftIsTimepoint := expr.TimepointType(ctx, e.Left())
	hasInterval := slices.ContainsFunc(e.Children(), expr.IsInterval)
	op := e.Operator()
	switch {
	case !hasTimepoint && slices.ContainsFunc(e.Children(), needsCondition):
		return onlyInConditions(e), nil
	case !hasTimepoint && hasInterval:
		return e, nil
	case !hasTimepoint:
		return mend.Operands(ctx, e)
	case hasInterval && typ.Unit == timepoint.Integer:
		return nil, timefact.ErrIntervalOnIntegers
	case hasInterval:
		return e.WithChildren(ctx, AsKnown(ctx, e.Left()), AsKnown(ctx, e.Right()))
	case op != ast.PlusStr && op != ast.MinusStr:
		return withNumberOperands(ctx, e)
	case op == ast.MinusStr && (!leftIsTimepoint || LooksLikeTime(ctx, e.Right())):
		return newDifference(ctx, e, typ)
	case LooksLikeTime(ctx, e.Left()) && LooksLikeTime(ctx, e.Right()):
		return nil, timefact.ErrSumOfTimes
	}
	return newShift(e, typ, leftIsTimepoint), nil
}

// withAnswersAsTimepoints converts each operand that is a question with a date for its answer. So EARLIEST(t) + 1 adds
// one unit, as t + 1 does.
func withAnswersAsTimepoints(ctx *sql.Context, e expression.ArithmeticOp) (expression.ArithmeticOp, error) {
	for i, operand := range e.Children() {
		asked, isQuestion := operand.(Question)
		if !isQuestion {
			continue
		}
		typ, isDate := asked.AnswerAsTimepoint()
		if !isDate {
			continue
		}

		operands := slices.Clone(e.Children())
		operands[i] = asTimepoint(ctx, operand, typ)
		changed, err := e.WithChildren(ctx, operands...)
		if err != nil {
			return nil, err
		}
		e = changed.(expression.ArithmeticOp)
	}
	return e, nil
}

// withNumberOperands prepares an operator that has a meaning only for numbers, such as * or &.
func withNumberOperands(ctx *sql.Context, e expression.BinaryExpression) (sql.Expression, error) {
	if _, hasTimepoint := expr.FirstTimepointType(ctx, e.Left(), e.Right()); !hasTimepoint {
		return mend.Operands(ctx, e)
	}
	left, leftErr := asNumber(ctx, e.Left())
	right, rightErr := asNumber(ctx, e.Right())
	if err := cmp.Or(leftErr, rightErr); err != nil {
		return nil, err
	}
	return e.WithChildren(ctx, left, right)
}

// needsCondition reports whether arithmetic on an operand has a meaning only inside a condition. That is so for an
// unknown in quotes, and for a result of onlyInConditions.
func needsCondition(operand sql.Expression) bool {
	if operation, isOperation := operand.(*Operation); isOperation {
		return operation.refusal != nil
	}
	value, _ := expr.LiteralSymbol(operand)
	return value.Kind == timepoint.Unknown
}

// onlyInConditions wraps an operator such as '?a' + 1, for which the SQL engine would make up a value. A question or
// FACT interprets the operator as it was written. Anywhere else, evaluating it fails.
func onlyInConditions(written expression.BinaryExpression) sql.Expression {
	refusal := sqlerr.Unsupported.New("%s has no value outside a condition: put it in FACT() or a question, "+
		"or give the result a name of its own and state a fact about that", expr.Excerpt(written))
	return &Operation{Written: written, resultType: types.LongText, refusal: refusal}
}

// LooksLikeTime tells a time from an amount before any row is read. Text counts as a time, unless it is a literal that
// holds a number.
func LooksLikeTime(ctx *sql.Context, e sql.Expression) bool {
	if text, isLiteral := expr.LiteralText(e); isLiteral {
		_, isNumber := timepoint.ParseNumber(strings.TrimSpace(text))
		return !isNumber
	}
	if _, isArithmetic := e.(expression.ArithmeticOp); isArithmetic {
		return slices.ContainsFunc(e.Children(), expr.IsInterval)
	}
	if _, isParameter := e.(*expression.BindVar); isParameter || !e.Resolved() {
		return false
	}

	typ := e.Type(ctx)
	_, isTimepoint := typ.(timepoint.Type)
	return isTimepoint || types.IsTime(typ) || types.IsText(typ)
}

// isDifference reports whether e counts ticks, or subtracts times of which one may be infinite.
func isDifference(e sql.Expression) bool {
	switch e := e.(type) {
	case *Operation:
		return e.resultType == types.Int64 || e.refusal != nil && isDifference(e.Written)
	case *expression.Arithmetic:
		if _, isSymbol := expr.LiteralSymbol(e.Right()); isSymbol && e.Op == ast.MinusStr {
			return true
		}
		isSum := e.Op == ast.PlusStr || e.Op == ast.MinusStr
		return isSum && slices.ContainsFunc(e.Children(), isDifference)
	case Question:
		return e.CountsTicks()
	}
	return false
}

// newDifference returns a time minus a time, as a number of units. The result is NULL unless both are known instants.
func newDifference(ctx *sql.Context, written expression.BinaryExpression, typ timepoint.Type) (sql.Expression, error) {
	operands, _, err := unifyTypes(ctx, written.Children())
	if err != nil {
		return nil, err
	}
	subtract := func(ctx *sql.Context, left, right any) (any, error) {
		a, b, err := readBoth(ctx, typ.Unit, left, right)
		if a.Kind != timepoint.Known || b.Kind != timepoint.Known || err != nil {
			return nil, err
		}
		if a.Past || b.Past || (a.At-b.At)%typ.Unit.Step() != 0 {
			return nil, expr.FinerThanUnit(written, typ.Unit)
		}
		return (a.At - b.At) / typ.Unit.Step(), nil
	}
	difference := &Operation{Written: written, resultType: types.Int64, apply: subtract}
	return difference.WithChildren(ctx, operands...)
}

// newShift returns a time plus or minus a number of units. The result is NULL unless the time is a known instant.
func newShift(written expression.ArithmeticOp, typ timepoint.Type, timeIsLeft bool) sql.Expression {
	shift := func(ctx *sql.Context, left, right any) (any, error) {
		rawStart, rawAmount := left, right
		if !timeIsLeft {
			rawStart, rawAmount = right, left
		}
		start, err := typ.Unit.Read(ctx, rawStart)
		if start.Kind != timepoint.Known || err != nil {
			return nil, err
		}
		amount, err := expr.ReadNumber(ctx, rawAmount)
		if err != nil {
			return nil, err
		}
		if !amount.IsInt() || !typ.Unit.Whole(start) {
			return nil, expr.FinerThanUnit(written, typ.Unit)
		}

		if written.Operator() == ast.MinusStr {
			amount.Neg(amount)
		}
		units := new(big.Int).Add(amount.Num(), big.NewInt(typ.Unit.Count(start)))
		shifted, inRange := typ.Unit.Instant(units.Int64())
		if !inRange || !units.IsInt64() {
			return nil, expr.OutOfRange(written)
		}
		return typ.Unit.Format(shifted), nil
	}
	return &Operation{Written: written, resultType: typ, apply: shift}
}
