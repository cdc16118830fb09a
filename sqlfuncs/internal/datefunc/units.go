package datefunc

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
)

// This file holds the functions that name a unit. They have a syntax of their own, so the SQL engine's expression stays
// in the plan to print them, and only its type and its evaluation are replaced.

// DateAdd returns the type and the evaluation of start plus an amount of a unit, or minus it if the sign is -1. The
// evaluator takes the values of start and amount.
func DateAdd(ctx *sql.Context, start, amount sql.Expression, unit chrono.Unit, sign int64) (sql.Type, Evaluator) {
	result := dateAddType(ctx, start, amount, unit)
	return result, evaluator(ctx, []sql.Expression{start, amount}, result, func(a *arguments) any {
		interval := a.interval(1, unit).Times(sign)
		if types.IsTimespan(result) {
			return a.checked(a.time(0).AddToTime(a.ctx, interval))
		}

		from := a.date(0)
		if a.invalid {
			return nil
		}
		if unit.HasTime() {
			from.Kind = chrono.Datetime
		}
		return a.checked(from.Add(a.ctx, interval))
	})
}

func dateAddType(ctx *sql.Context, start, amount sql.Expression, unit chrono.Unit) sql.Type {
	switch from := typeOf(ctx, start); {
	case types.IsDateType(from) && !unit.HasTime(), types.IsTimespan(from) && !unit.HasDate():
		return from
	case !types.IsTime(from) && !types.IsTimespan(from):
		return types.Text
	}

	digits := fractionDigits(ctx, start)
	if unit.Smallest().Name == "MICROSECOND" {
		digits = chrono.MaxDigits
	} else if unit.IsSecond() {
		digits = max(digits, fractionDigits(ctx, amount))
	}
	return types.MustCreateDatetimeType(sqltypes.Datetime, digits)
}

// TimestampDiff returns the evaluation of TIMESTAMPDIFF, whose result is a BIGINT.
func TimestampDiff(ctx *sql.Context, unit chrono.Field, start, end sql.Expression) Evaluator {
	return evaluator(ctx, []sql.Expression{start, end}, types.Int64, func(a *arguments) any {
		from, to := a.date(0), a.date(1)
		if unit.Length.Months > 0 {
			return from.MonthsUntil(to) / unit.Length.Months
		}
		return (to.Micros() - from.Micros()) / unit.Length.Micros
	})
}

// Extract returns the evaluation of EXTRACT, whose result is a BIGINT.
func Extract(ctx *sql.Context, unit chrono.Unit, from sql.Expression) Evaluator {
	return evaluator(ctx, []sql.Expression{from}, types.Int64, extract(unit))
}

func extractField(name string) body {
	unit, _ := chrono.UnitNamed(name)
	return extract(unit)
}

// extract writes the fields of a unit one after the other, as the digits of one number.
func extract(unit chrono.Unit) body {
	read := (*arguments).partialDate
	if unit.HasTime() {
		read = (*arguments).dateOrTime
	} else if unit[0].Name == "WEEK" {
		read = (*arguments).date
	}

	return func(a *arguments) any {
		v := read(a, 0)
		var number int64
		for _, field := range unit {
			if field.Name == "MICROSECOND" {
				number *= 10_000
			}
			number = number*100 + int64(fieldOf(v, field))
		}
		if v.Clock < 0 {
			return -number
		}
		return number
	}
}

func fieldOf(v chrono.Value, field chrono.Field) int {
	switch field.Name {
	case "YEAR":
		return v.Year
	case "QUARTER":
		return (v.Month + 2) / 3
	case "MONTH":
		return v.Month
	case "WEEK":
		return int(week(v, 0))
	case "DAY":
		return v.Day
	case "HOUR":
		return v.Hour()
	case "MINUTE":
		return v.Minute()
	case "SECOND":
		return v.Second()
	}
	return v.Microsecond()
}

// ExtremeTime builds GREATEST, whose direction is 1, or LEAST, whose direction is -1, over arguments read as TIMEs.
func ExtremeTime(ctx *sql.Context, name string, direction int64, args []sql.Expression) sql.Expression {
	return newCall(ctx, name, args, types.Time, func(a *arguments) any {
		best := a.time(0)
		for i := 1; i < len(a.values); i++ {
			if other := a.time(i); direction*other.Micros() > direction*best.Micros() {
				best = other
			}
		}
		return best
	})
}
