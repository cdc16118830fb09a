package mend

import (
	"math"
	"slices"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

const (
	// quotientDigits is how many more decimal places a quotient shows than its dividend.
	quotientDigits = 4
	// wordDigits is the step in which MySQL keeps the places of a quotient that is not yet shown.
	wordDigits = 9
	keptDigits = 8 * wordDigits
)

// Arithmetic mends an operator on numbers, or the sum of a time and an INTERVAL.
func Arithmetic(ctx *sql.Context, e expression.ArithmeticOp) (sql.Expression, error) {
	left, right := e.Left(), e.Right()
	if _, leads := left.(*expression.Interval); leads {
		left, right = right, left
	}
	if _, shifts := right.(*expression.Interval); shifts && classes(ctx, left).meets(temporal|text) {
		return shift(ctx, e.Operator(), left, right)
	} else if !classes(ctx, left, right).within(exact) {
		return e, nil
	}
	return (&exactOperation{stock: e}).WithChildren(ctx, unrounded(ctx, left), unrounded(ctx, right))
}

// exactOperation is arithmetic on integers and decimals. The engine's overflows unnoticed, and has types that are too
// narrow for its values.
type exactOperation struct {
	stock expression.ArithmeticOp
	typ   sql.Type
	// divides says that the value may have more places than the type, and keeps that they are passed on.
	divides, keeps bool
}

// unrounded has a quotient keep its hidden places, for what computes further with it.
func unrounded(ctx *sql.Context, e sql.Expression) sql.Expression {
	switch e := e.(type) {
	case *exactOperation:
		if e.divides && !e.keeps {
			keeping := *e
			keeping.keeps = true
			return &keeping
		}
	case marked:
		return marked{unrounded(ctx, e.Expression), e.mark}
	case *expression.UnaryMinus, *function.AbsVal, *function.Coalesce, *function.IfNull, *function.If, *function.NullIf, *expression.Case:
		operands, changed := slices.Clone(e.Children()), false
		for i, operand := range operands {
			if option, is := operand.(*conversion); is && classOf(option.typ) == decimal {
				inner := unrounded(ctx, option.operand)
				operands[i], changed = &conversion{inner, shape{types.InternalDecimalType, ofNumber}, option.convert}, changed || hidesPlaces(ctx, inner)
			} else if _, isNullIf := e.(*function.NullIf); len(operands) == 1 || isNullIf && i == 0 {
				operands[i] = unrounded(ctx, operand)
				changed = hidesPlaces(ctx, operands[i])
			}
		}
		if !changed {
			break
		} else if keeping, err := e.WithChildren(ctx, operands...); err == nil {
			return converted(ctx, keeping, shapeOf(ctx, e))
		}
	}
	return e
}

// hidesPlaces reports whether the values of an expression may have more places than its type.
func hidesPlaces(ctx *sql.Context, e sql.Expression) bool {
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		operation, is := part.(*exactOperation)
		return is && operation.keeps
	})
}

func (o *exactOperation) Stock() sql.Expression      { return o.stock }
func (o *exactOperation) Children() []sql.Expression { return o.stock.Children() }
func (o *exactOperation) String() string             { return "(" + o.spell() + ")" }
func (o *exactOperation) Resolved() bool             { return o.stock.Resolved() }
func (o *exactOperation) Type(*sql.Context) sql.Type { return o.typ }

func (o *exactOperation) spell() string {
	return o.stock.Left().String() + " " + o.stock.Operator() + " " + o.stock.Right().String()
}

func (o *exactOperation) IsNullable(ctx *sql.Context) bool {
	return o.divides || o.stock.Operator() == "%" || o.stock.Operator() == "div" || o.stock.IsNullable(ctx)
}

func (*exactOperation) CollationCoercibility(*sql.Context) (sql.CollationID, byte) {
	return sql.Collation_binary, ofNumber
}

func (o *exactOperation) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := o.stock.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	operator := o.stock.Operator()
	changed := &exactOperation{stock: stock.(expression.ArithmeticOp), divides: o.divides || operator == "/", keeps: o.keeps}
	for _, child := range children {
		if inner, is := child.(*exactOperation); is && inner.divides || !is && hidesPlaces(ctx, child) {
			changed.divides = true
		}
	}
	switch left, right := typeOf(ctx, children[0]), typeOf(ctx, children[1]); {
	case operator == "div":
		changed.typ, changed.divides = types.Int64, false
		if left == types.Uint64 {
			changed.typ = left
		}
	case operator == "/":
		changed.typ = decimalOf(scaleOf(left) + quotientDigits)
	case classOf(left)|classOf(right) != integer && operator == "*":
		changed.typ = decimalOf(scaleOf(left) + scaleOf(right))
	case classOf(left)|classOf(right) != integer || operator == "%":
		changed.typ = decimalOf(max(scaleOf(left), scaleOf(right)))
	case left == types.Uint64 || right == types.Uint64:
		changed.typ = types.Uint64
	default:
		// The engine types literals such as 200 as unsigned, so a narrower unsigned type says nothing of the result.
		changed.typ = types.Int64
	}
	return changed, nil
}

func (o *exactOperation) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	var operands [2]*apd.Decimal
	for i, child := range [...]sql.Expression{o.stock.Left(), o.stock.Right()} {
		value, err := child.Eval(ctx, row)
		if value == nil || err != nil {
			return nil, err
		} else if operands[i], err = decimalValue(ctx, value); err != nil {
			return nil, err
		}
	}
	result, err := compute(o.stock.Operator(), operands[0], operands[1])
	switch {
	case err != nil:
		return nil, err
	case result == nil:
		ctx.Warn(expression.ERDivisionByZero, "Division by 0")
		return nil, nil
	case classOf(o.typ) == integer:
		return o.whole(result)
	case result.NumDigits()+int64(result.Exponent) > types.DecimalTypeMaxPrecision:
		return nil, o.outOfRange("DECIMAL")
	case o.keeps && -result.Exponent > keptDigits:
		return rounded(result, keptDigits, apd.RoundDown)
	case !o.keeps && (o.divides || -result.Exponent > types.DecimalTypeMaxScale):
		return rounded(result, int32(scaleOf(o.typ)), apd.RoundHalfUp)
	}
	return result, nil
}

func (o *exactOperation) whole(result *apd.Decimal) (_ any, err error) {
	if result.Exponent != 0 {
		if result, err = rounded(result, 0, apd.RoundHalfUp); err != nil {
			return nil, err
		}
	}
	fits := result.Coeff.IsUint64()
	switch size := result.Coeff.Uint64(); {
	case o.typ == types.Uint64 && fits && !result.Negative:
		return size, nil
	case o.typ == types.Uint64:
		return nil, o.outOfRange("BIGINT UNSIGNED")
	case fits && result.Negative && size <= -math.MinInt64:
		return -int64(size), nil
	case fits && size <= math.MaxInt64:
		return int64(size), nil
	}
	return nil, o.outOfRange("BIGINT")
}

func (o *exactOperation) outOfRange(typ string) error {
	if o.stock.Operator() == "div" {
		return expression.ErrIntDivDataOutOfRange.New(o.stock.Left(), o.stock.Right())
	}
	return sqlerr.OutOfRange.New("%s value is out of range in '%s'", typ, sqlerr.Excerpt(o.spell()))
}

// compute returns nil for a division by zero.
func compute(operator string, a, b *apd.Decimal) (result *apd.Decimal, err error) {
	switch result = new(apd.Decimal); {
	case operator == "+":
		_, err = apd.BaseContext.Add(result, a, b)
	case operator == "-":
		_, err = apd.BaseContext.Sub(result, a, b)
	case operator == "*":
		_, err = apd.BaseContext.Mul(result, a, b)
	case b.IsZero():
		return nil, nil
	case operator == "%":
		_, err = apd.BaseContext.WithPrecision(4*types.DecimalTypeMaxPrecision).Rem(result, a, b)
	case operator == "div":
		return rounded(quotient(a, b), 0, apd.RoundDown)
	default:
		result = quotient(a, b)
	}
	result.Negative = result.Negative && !result.IsZero()
	return result, err
}

// quotient divides by what is not zero, and cuts the result off where MySQL does.
func quotient(a, b *apd.Decimal) *apd.Decimal {
	words := func(places int32) int32 { return (places + wordDigits - 1) / wordDigits }
	above, below := max(0, -a.Exponent), max(0, -b.Exponent)
	places := wordDigits * max(words(above+below+quotientDigits), words(above)+words(below))
	result := &apd.Decimal{Exponent: -places, Negative: a.Negative != b.Negative}
	digits := int64(places + a.Exponent - b.Exponent)
	power := new(apd.BigInt).Exp(apd.NewBigInt(10), apd.NewBigInt(max(digits, -digits)), nil)
	if digits >= 0 {
		result.Coeff.Quo(power.Mul(power, &a.Coeff), &b.Coeff)
	} else {
		result.Coeff.Quo(&a.Coeff, power.Mul(power, &b.Coeff))
	}
	return result
}

// rounded gives a number a scale, which may be negative.
func rounded(amount *apd.Decimal, scale int32, rounding apd.Rounder) (*apd.Decimal, error) {
	precise := apd.BaseContext
	precise.Precision, precise.Rounding = uint32(amount.NumDigits()+int64(max(amount.Exponent, 0)+max(scale, 0))+1), rounding
	result := new(apd.Decimal)
	_, err := precise.Quantize(result, amount, -scale)
	result.Negative = result.Negative && !result.IsZero()
	if scale < 0 && err == nil {
		return rounded(result, 0, rounding)
	}
	return result, err
}

// negation widens an integer, which the engine would negate within its own bits, or not at all.
func negation(ctx *sql.Context, e *expression.UnaryMinus) sql.Expression {
	if typ := typeOf(ctx, e.Child); classOf(typ) == integer && typ != types.Uint64 && typ != types.Int64 {
		return expression.NewUnaryMinus(converted(ctx, e.Child, shape{types.Int64, ofNumber}))
	}
	return e
}
