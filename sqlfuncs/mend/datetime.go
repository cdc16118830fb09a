package mend

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

const secondsInDay = 24 * 60 * 60

// dateDiff mends DATEDIFF, which the engine cuts off at 292 years.
func dateDiff(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	return &computed{call, shape{types.Int64, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
		var days [2]int64
		for i, operand := range operands {
			read, _, err := types.DatetimeMaxPrecision.Convert(ctx, operand)
			instant, valid := read.(time.Time)
			if err != nil || !valid || instant.Equal(types.ZeroTime) {
				ctx.Warn(1292, "Incorrect datetime value: '%v'", operand)
				return nil, nil
			}
			days[i] = instant.Truncate(secondsInDay*time.Second).Unix() / secondsInDay
		}
		return days[0] - days[1], nil
	}}, err
}

// clockPart mends a function of a TIME, of which the engine sees no sign, no more than 24 hours, and no text.
func clockPart(part func(seconds int64) int64) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil || classes(ctx, args[0]) != text && !types.IsTimespan(typeOf(ctx, args[0])) {
			return call, err
		}
		return &computed{call, shape{types.Int64, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
			if read, _, err := types.DatetimeMaxPrecision.Convert(ctx, operands[0]); err == nil && classes(ctx, args[0]) == text {
				instant := read.(time.Time)
				return part(int64((instant.Hour()*60+instant.Minute())*60 + instant.Second())), nil
			} else if span, err := types.Time.ConvertToTimespan(operands[0]); err == nil {
				return part(int64(span.AsTimeDuration() / time.Second)), nil
			}
			ctx.Warn(1292, "Truncated incorrect time value: '%v'", operands[0])
			return nil, nil
		}}, nil
	}
}

// today gives CURDATE() the type DATE, where the engine's is text.
func today(stock sql.Function) sql.Function {
	return sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return converted(ctx, call, shape{types.Date, ofNumber}), nil
	}}
}
