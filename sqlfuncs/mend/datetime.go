package mend

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

const secondsInDay = 24 * 60 * 60

// buildDateDiff corrects DATEDIFF. The SQL engine computes it as a [time.Duration], which ends at 292 years.
func buildDateDiff(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	return &override{call, uncollated(types.Int64), func(ctx *sql.Context, operands sql.Row) (any, error) {
		var days [2]int64
		for i, operand := range operands {
			converted, _, err := types.DatetimeMaxPrecision.Convert(ctx, operand)
			instant, isTime := converted.(time.Time)
			if err != nil || !isTime || instant.Equal(types.ZeroTime) {
				ctx.Warn(warnTruncatedValue, "Incorrect datetime value: '%v'", operand)
				return nil, nil
			}
			days[i] = instant.Truncate(secondsInDay*time.Second).Unix() / secondsInDay
		}
		return days[0] - days[1], nil
	}}, err
}

// timePart corrects HOUR, MINUTE, SECOND or TIME_TO_SEC, given the function that computes it from a signed number of
// seconds. The stock functions fail on a TIME that is negative, has more than 24 hours, or is given as text.
func timePart(part func(seconds int64) int64) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil || classesOf(ctx, args[0]) != text && !types.IsTimespan(typeOf(ctx, args[0])) {
			return call, err
		}

		return &override{call, uncollated(types.Int64), func(ctx *sql.Context, operands sql.Row) (any, error) {
			// Text may hold a date with a time of day, or only a time.
			converted, _, err := types.DatetimeMaxPrecision.Convert(ctx, operands[0])
			if err == nil && classesOf(ctx, args[0]) == text {
				instant := converted.(time.Time)
				return part(int64((instant.Hour()*60+instant.Minute())*60 + instant.Second())), nil
			}
			if span, err := types.Time.ConvertToTimespan(operands[0]); err == nil {
				return part(int64(span.AsTimeDuration() / time.Second)), nil
			}

			ctx.Warn(warnTruncatedValue, "Truncated incorrect time value: '%v'", operands[0])
			return nil, nil
		}}, nil
	}
}

// withDateType gives CURDATE() the type DATE. The stock function returns text.
func withDateType(stock sql.Function) sql.Function {
	build := func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return convertTo(ctx, call, uncollated(types.Date)), nil
	}
	return sql.FunctionN{Name: stock.FunctionName(), Fn: build}
}
