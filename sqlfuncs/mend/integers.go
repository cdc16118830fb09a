package mend

import (
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// When a signed integer meets an unsigned one, the SQL engine converts both to DOUBLE, which cannot tell neighbours
// above 2^53 apart. This file keeps comparisons and bit operators exact.

func isBigint(typ sql.Type) bool {
	return classOf(typ) == integer && (typ.Type() == sqltypes.Int64 || typ.Type() == sqltypes.Uint64)
}

// differInSign reports whether one type is a signed integer and the other an unsigned one.
func differInSign(a, b sql.Type) bool {
	return classOf(a)|classOf(b) == integer && types.IsUnsigned(a) != types.IsUnsigned(b)
}

// collideAsDoubles reports whether the SQL engine could take different integers of two types for equal.
func collideAsDoubles(a, b sql.Type) bool { return differInSign(a, b) && isBigint(a) && isBigint(b) }

// compareIntegersExactly converts the operands of a comparison that the SQL engine would make between DOUBLEs. An index
// on either side still serves the result. The left operand can only become a DECIMAL, so it stays exact against the
// other operands of an IN or a BETWEEN.
func compareIntegersExactly(ctx *sql.Context, left, right sql.Expression) (_, _ sql.Expression) {
	left, right = unquoteLargeInteger(ctx, left, right), unquoteLargeInteger(ctx, right, left)
	leftType, rightType := typeOf(ctx, left), typeOf(ctx, right)

	// Even a small literal needs the type of a BIGINT, since the first item of a list decides how all are hashed.
	if value := literalValue(right); value != nil && isBigint(leftType) && differInSign(leftType, rightType) {
		if converted, inRange, err := leftType.Convert(ctx, value); err == nil && inRange == sql.InRange {
			return left, expression.NewLiteral(converted, leftType)
		}
		return left, integerAsDecimal(ctx, right)
	}
	if !collideAsDoubles(leftType, rightType) {
		return left, right
	}

	leftColumn, leftIsColumn := left.(*expression.GetField)
	rightColumn, rightIsColumn := right.(*expression.GetField)
	switch {
	case leftIsColumn && rightIsColumn && leftColumn.TableId() != rightColumn.TableId():
		return declaredDecimal(ctx, leftColumn), declaredDecimal(ctx, rightColumn)
	case leftIsColumn:
		return left, integerAsDecimal(ctx, right)
	}
	return integerAsDecimal(ctx, left), right
}

// unquoteLargeInteger turns a quoted integer that a DOUBLE cannot hold into a number, if it is compared with a BIGINT
// column. MySQL does so too, and many drivers send large keys in quotes.
func unquoteLargeInteger(ctx *sql.Context, e, comparedWith sql.Expression) sql.Expression {
	const exactInDouble = 1 << 53
	written, isText := literalValue(e).(string)
	if _, isColumn := comparedWith.(*expression.GetField); !isText || !isColumn || !isBigint(comparedWith.Type(ctx)) {
		return e
	}

	if value, err := strconv.ParseUint(written, 10, 64); err == nil && value >= exactInDouble {
		return expression.NewLiteral(value, types.Uint64)
	}
	if value, err := strconv.ParseInt(written, 10, 64); err == nil && value <= -exactInDouble {
		return expression.NewLiteral(value, types.Int64)
	}
	return e
}

// integerAsDecimal casts an integer to DECIMAL. A literal stays a literal.
func integerAsDecimal(ctx *sql.Context, e sql.Expression) sql.Expression {
	if value := literalValue(e); value != nil {
		if amount, err := decimalValue(ctx, value); err == nil {
			return expression.NewLiteral(amount, decimalOf(0))
		}
	}
	return convertTo(ctx, e, uncollated(decimalOf(0)))
}

// declaredDecimal returns a reference to an integer column that reports the type DECIMAL, whose comparison accepts
// integers. Unlike a cast, it lets a join use the column's index.
func declaredDecimal(ctx *sql.Context, column *expression.GetField) sql.Expression {
	declared := expression.NewGetFieldWithTable(column.Index(), int(column.TableId()), decimalOf(0),
		column.Database(), column.Table(), column.Name(), column.IsNullable(ctx))
	return declared.WithId(column.Id())
}

// widenFirstItem returns the first item of an IN list of numbers, in a type that holds the other items too. The SQL
// engine rounds them all to the type in which it would compare the first.
func widenFirstItem(ctx *sql.Context, sought sql.Expression, list []sql.Expression) sql.Expression {
	first, all := list[0], classesOf(ctx, list...)
	value := literalValue(first)
	if value == nil || classesOf(ctx, sought, first) != integer || !all.within(null|number) {
		return first
	}

	if all.hasAny(float) {
		if approximate, _, err := types.Float64.Convert(ctx, value); err == nil {
			return expression.NewLiteral(approximate, types.Float64)
		}
	}
	if all.hasAny(decimal) {
		return integerAsDecimal(ctx, first)
	}
	return first
}

// correctBitOperator computes &, |, ^, << or >> of numbers on 64 unsigned bits.
func correctBitOperator(ctx *sql.Context, e *expression.BitOp) sql.Expression {
	if !classesOf(ctx, e.Children()...).within(null | number | text) {
		return e
	}

	return &override{e, uncollated(types.Uint64), func(ctx *sql.Context, operands sql.Row) (any, error) {
		a, err := bitsOf(ctx, operands[0])
		if err != nil {
			return nil, err
		}
		b, err := bitsOf(ctx, operands[1])
		switch e.Op {
		case "&":
			return a & b, err
		case "|":
			return a | b, err
		case "^":
			return a ^ b, err
		case "<<":
			return a << b, err
		}
		return a >> b, err
	}}
}

// bitsOf returns the nearest 64-bit integer to a value, in two's complement. Text loses its fraction instead.
func bitsOf(ctx *sql.Context, value any) (uint64, error) {
	rounding := apd.RoundHalfUp
	switch written := value.(type) {
	case string:
		rounding = apd.RoundDown
		if prefix, _, err := types.Float64.Convert(ctx, written); sql.ErrTruncatedIncorrect.Is(err) {
			ctx.Warn(warnTruncatedValue, "Truncated incorrect double value: '%.128s'", written)
			value = prefix
		}
	case float32, float64:
		rounding = apd.RoundHalfEven
	}
	amount, err := decimalValue(ctx, value)
	if err == nil && amount.Exponent != 0 {
		amount, err = roundToScale(amount, 0, rounding)
	}
	if err != nil {
		return 0, err
	}

	magnitude := uint64(math.MaxUint64)
	if amount.Coeff.IsUint64() {
		magnitude = amount.Coeff.Uint64()
	}
	if amount.Negative {
		return -min(magnitude, -math.MinInt64), nil
	}
	return magnitude, nil
}
