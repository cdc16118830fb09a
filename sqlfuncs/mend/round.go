package mend

import (
	"math"
	"slices"
	"strings"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// roundOrTruncate corrects ROUND or TRUNCATE of a decimal. The SQL engine gives the result the scale of the argument,
// and not the one that was asked for.
func roundOrTruncate(mode apd.Rounder) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if isBigint(typeOf(ctx, args[0])) {
			return roundBigint(ctx, stock, args, mode)
		}
		if classesOf(ctx, args[0]) != decimal || !classesOf(ctx, args[1:]...).within(integer) {
			return stock.NewInstance(ctx, args)
		}
		call, err := stock.NewInstance(ctx, slices.Concat([]sql.Expression{withGuardDigits(ctx, args[0])}, args[1:]))
		if err != nil {
			return nil, err
		}

		scale := 0
		if len(args) > 1 {
			scale, err = expression.LiteralToInt(args[1])
			if err != nil && literalValue(args[1]) == nil {
				scale = scaleOf(args[0].Type(ctx)) // The number of places is known only for each row.
			}
		}
		if mode == apd.RoundDown && !hasGuardDigits(ctx, call) {
			scale = min(scale, scaleOf(args[0].Type(ctx)))
		}

		typ := decimalOf(scale)
		return &override{call, uncollated(typ), func(ctx *sql.Context, operands sql.Row) (any, error) {
			amount, err := roundOperand(ctx, operands, mode)
			if err != nil {
				return nil, err
			}
			return roundToScale(amount, min(int32(scaleOf(typ)), -amount.Exponent), mode)
		}}, nil
	}
}

// roundBigint rounds a BIGINT within its own type. The stock functions clamp the result to the signed range.
func roundBigint(
	ctx *sql.Context, stock sql.Function, args []sql.Expression, mode apd.Rounder,
) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	typ := args[0].Type(ctx)
	return &override{call, uncollated(typ), func(ctx *sql.Context, operands sql.Row) (any, error) {
		amount, err := roundOperand(ctx, operands, mode)
		if err != nil {
			return nil, err
		}
		rounded, inRange, err := typ.Convert(ctx, amount)
		if inRange != sql.InRange {
			return nil, outOfRange(strings.ToUpper(typ.String()), call)
		}
		return rounded, err
	}}, err
}

func outOfRange(typeName string, e sql.Expression) error {
	return sqlerr.OutOfRange.New("%s value is out of range in '%s'", typeName, sqlerr.Excerpt(e.String()))
}

// buildFinite makes a function fail where the stock one returns an infinity or NaN.
func buildFinite(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	return &conversion{call, uncollated(types.Float64), func(_ *sql.Context, value any) (any, error) {
		if result, isDouble := value.(float64); isDouble && (math.IsInf(result, 0) || math.IsNaN(result)) {
			return nil, outOfRange("DOUBLE", call)
		}
		return value, nil
	}}, nil
}

// roundOperand rounds the first operand to as many decimal places as the second says, or to none if there is no second.
func roundOperand(ctx *sql.Context, operands sql.Row, mode apd.Rounder) (*apd.Decimal, error) {
	amount, err := decimalValue(ctx, operands[0])
	var places any = int32(0)
	if len(operands) > 1 && err == nil {
		places, err = convertValue(ctx, operands[1], nil, types.Int32)
	}
	if err != nil {
		return nil, err
	}

	scale := min(max(places.(int32), -types.DecimalTypeMaxPrecision), types.DecimalTypeMaxScale)
	return roundToScale(amount, scale, mode)
}

// ceilOrFloor corrects CEIL of a decimal, for direction 1, or FLOOR, for -1. The stock functions lose small fractions,
// and overwrite the value in the row that they read.
func ceilOrFloor(direction int) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) == 1 && isBigint(typeOf(ctx, args[0])) {
			return roundBigint(ctx, stock, args, apd.RoundDown)
		}
		if len(args) != 1 || classesOf(ctx, args[0]) != decimal {
			return stock.NewInstance(ctx, args)
		}

		call, err := stock.NewInstance(ctx, []sql.Expression{withGuardDigits(ctx, args[0])})
		return &override{call, uncollated(types.Int64), func(ctx *sql.Context, operands sql.Row) (any, error) {
			amount, err := decimalValue(ctx, operands[0])
			if err != nil {
				return nil, err
			}

			var whole, fraction apd.Decimal
			amount.Modf(&whole, &fraction)
			if fraction.Sign() == direction {
				_, err = apd.BaseContext.Add(&whole, &whole, apd.New(int64(direction), 0))
			}
			if result, overflow := whole.Int64(); overflow == nil {
				return result, err
			}
			return nil, outOfRange("BIGINT", call)
		}}, err
	}
}

// buildFormat rounds a decimal before FORMAT sees it. The stock function rounds it as a DOUBLE, in which 1.005 is a
// little less than that.
func buildFormat(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) < 2 || classesOf(ctx, args[0]) != decimal {
		return stock.NewInstance(ctx, args)
	}

	if places, err := expression.LiteralToInt(args[1]); err == nil {
		round := func(ctx *sql.Context, value any) (any, error) {
			return roundOperand(ctx, sql.Row{value, places}, apd.RoundHalfUp)
		}
		args = slices.Clone(args)
		args[0] = &conversion{withGuardDigits(ctx, args[0]), uncollated(decimalOf(places)), round}
	}
	return stock.NewInstance(ctx, args)
}

// buildAbs widens the argument of ABS to BIGINT. The stock function negates an integer within its own width, so the
// least value of a type stays negative.
func buildAbs(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if typ := typeOf(ctx, args[0]); classOf(typ) == integer && types.IsSigned(typ) {
		args = convertAllTo(ctx, args, uncollated(types.Int64))
	}
	return stock.NewInstance(ctx, args)
}

// buildSign corrects SIGN. The stock function rounds its argument to an integer first.
func buildSign(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil || !classesOf(ctx, args[0]).hasAny(decimal|float) {
		return call, err
	}

	return &override{call, uncollated(types.Int8), func(ctx *sql.Context, operands sql.Row) (any, error) {
		amount, err := decimalValue(ctx, operands[0])
		if err != nil {
			return nil, err
		}
		return int8(amount.Sign()), nil
	}}, nil
}

// buildMod turns MOD() into the operator %, so that it gets the corrections of [Arithmetic].
func buildMod(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) != 2 {
		return stock.NewInstance(ctx, args)
	}
	return Arithmetic(ctx, expression.NewMod(args[0], args[1]))
}

// CastToDecimal builds CAST(e AS DECIMAL(precision, scale)). The stock cast ignores a scale of 0, and returns 0 for a
// value that is too large, where MySQL returns the largest value of the type.
func CastToDecimal(ctx *sql.Context, e sql.Expression, precision, scale int) (sql.Expression, error) {
	operand := withGuardDigits(ctx, e)
	stock := expression.NewConvertWithLengthAndScale(operand, expression.ConvertToDecimal, precision, scale)
	isValidType := precision <= types.DecimalTypeMaxPrecision && scale <= min(precision, types.DecimalTypeMaxScale)
	if !classesOf(ctx, e).within(number|text) || !isValidType {
		return stock, nil
	}

	largest, err := largestDecimal(precision, scale)
	typ := types.MustCreateDecimalType(uint8(precision), uint8(scale))
	return &override{stock, uncollated(typ), func(ctx *sql.Context, operands sql.Row) (any, error) {
		amount, err := roundOperand(ctx, append(operands, scale), apd.RoundHalfUp)
		if err == nil && new(apd.Decimal).Abs(amount).Cmp(largest) > 0 {
			ctx.Warn(warnOutOfRange, "Out of range value for %s", typ)
			amount.Coeff.Set(&largest.Coeff)
		}
		return amount, err
	}}, err
}

func largestDecimal(precision, scale int) (*apd.Decimal, error) {
	return applyOperator("-", apd.New(1, int32(precision-scale)), apd.New(1, int32(-scale)))
}
