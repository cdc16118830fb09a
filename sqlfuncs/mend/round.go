package mend

import (
	"slices"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// rounding mends ROUND or TRUNCATE of a decimal, to which the engine gives the type of its argument.
func rounding(mode apd.Rounder) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if classes(ctx, args[0]) != decimal || !classes(ctx, args[1:]...).within(integer) {
			return stock.NewInstance(ctx, args)
		}
		call, err := stock.NewInstance(ctx, slices.Concat([]sql.Expression{unrounded(ctx, args[0])}, args[1:]))
		if err != nil {
			return nil, err
		}
		scale := 0
		if len(args) > 1 {
			if scale, err = expression.LiteralToInt(args[1]); err != nil && literalValue(args[1]) == nil {
				scale = scaleOf(args[0].Type(ctx))
			}
		}
		if mode == apd.RoundDown && !hidesPlaces(ctx, call) {
			scale = min(scale, scaleOf(args[0].Type(ctx)))
		}
		typ := decimalOf(scale)
		return &computed{call, shape{typ, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
			amount, err := toPlaces(ctx, operands, mode)
			if err != nil {
				return nil, err
			}
			return rounded(amount, min(int32(scaleOf(typ)), -amount.Exponent), mode)
		}}, nil
	}
}

// toPlaces rounds the first operand to as many places as the second says, or to none.
func toPlaces(ctx *sql.Context, operands sql.Row, mode apd.Rounder) (*apd.Decimal, error) {
	amount, err := decimalValue(ctx, operands[0])
	var places any = int32(0)
	if len(operands) > 1 && err == nil {
		places, err = convertValue(ctx, operands[1], nil, types.Int32)
	}
	if err != nil {
		return nil, err
	}
	return rounded(amount, min(max(places.(int32), -types.DecimalTypeMaxPrecision), types.DecimalTypeMaxScale), mode)
}

// towards mends CEIL or FLOOR of a decimal, by the sign of its direction. The engine's lose small fractions, and
// change the row that they read.
func towards(direction int) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) != 1 || classes(ctx, args[0]) != decimal {
			return stock.NewInstance(ctx, args)
		}
		call, err := stock.NewInstance(ctx, []sql.Expression{unrounded(ctx, args[0])})
		return &computed{call, shape{types.Int64, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
			amount, err := decimalValue(ctx, operands[0])
			if err != nil {
				return nil, err
			}
			var whole, fraction apd.Decimal
			if amount.Modf(&whole, &fraction); fraction.Sign() == direction {
				_, err = apd.BaseContext.Add(&whole, &whole, apd.New(int64(direction), 0))
			}
			if result, overflow := whole.Int64(); overflow == nil {
				return result, err
			}
			return nil, sqlerr.OutOfRange.New("BIGINT value is out of range in '%s'", sqlerr.Excerpt(call.String()))
		}}, err
	}
}

// format rounds a decimal before the engine's FORMAT makes a DOUBLE of it.
func format(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) > 1 && classes(ctx, args[0]) == decimal {
		if places, err := expression.LiteralToInt(args[1]); err == nil {
			args = slices.Clone(args)
			args[0] = &conversion{unrounded(ctx, args[0]), shape{decimalOf(places), ofNumber}, func(ctx *sql.Context, value any) (any, error) {
				return toPlaces(ctx, sql.Row{value, places}, apd.RoundHalfUp)
			}}
		}
	}
	return stock.NewInstance(ctx, args)
}

// absolute widens the argument of ABS, which the engine would negate within its own bits.
func absolute(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if typ := typeOf(ctx, args[0]); classOf(typ) == integer && types.IsSigned(typ) {
		args = convertedAll(ctx, args, shape{types.Int64, ofNumber})
	}
	return stock.NewInstance(ctx, args)
}

// sign mends SIGN, whose argument the engine would round.
func sign(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil || !classes(ctx, args[0]).meets(decimal|float) {
		return call, err
	}
	return &computed{call, shape{types.Int8, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
		amount, err := decimalValue(ctx, operands[0])
		if err != nil {
			return nil, err
		}
		return int8(amount.Sign()), nil
	}}, nil
}

// remainder makes MOD() the operator.
func remainder(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) != 2 {
		return stock.NewInstance(ctx, args)
	}
	return Arithmetic(ctx, expression.NewMod(args[0], args[1]))
}

// CastToDecimal is CAST(e AS DECIMAL(precision, scale)). The engine's ignores a scale of 0, and gives 0 for what is too large.
func CastToDecimal(ctx *sql.Context, e sql.Expression, precision, scale int) (sql.Expression, error) {
	stock := expression.NewConvertWithLengthAndScale(unrounded(ctx, e), expression.ConvertToDecimal, precision, scale)
	if !classes(ctx, e).within(number|text) || precision > types.DecimalTypeMaxPrecision || scale > min(precision, types.DecimalTypeMaxScale) {
		return stock, nil
	}
	largest, err := compute("-", apd.New(1, int32(precision-scale)), apd.New(1, int32(-scale)))
	typ := types.MustCreateDecimalType(uint8(precision), uint8(scale))
	return &computed{stock, shape{typ, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
		amount, err := toPlaces(ctx, append(operands, scale), apd.RoundHalfUp)
		if err == nil && new(apd.Decimal).Abs(amount).Cmp(largest) > 0 {
			ctx.Warn(1264, "Out of range value for %s", typ)
			amount.Coeff.Set(&largest.Coeff)
		}
		return amount, err
	}}, err
}
