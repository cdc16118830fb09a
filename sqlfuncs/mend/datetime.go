package mend

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
)

// withDateFunction replaces a date or time function by that of package datefunc. Each stock function converts its
// arguments in its own way. It returns any other function as it is.
func withDateFunction(stock sql.Function) sql.Function {
	if replacement, exists := datefunc.Named(stock.FunctionName()); exists {
		return replacement
	}
	return stock
}

// castToTemporal builds a cast to DATE, DATETIME or TIME. A cast to TIME without digits does not round.
func castToTemporal(ctx *sql.Context, operand sql.Expression, to CastTarget) sql.Expression {
	var result sql.Type = types.Date
	read, digits := chrono.ReadDatetime, chrono.MaxDigits
	switch to.Name {
	case expression.ConvertToDatetime:
		result = datetimeOf(max(to.Length, 0))
	case expression.ConvertToTime:
		result, read = types.Time, chrono.ReadTime
		if to.Length >= 0 {
			digits = min(to.Length, digits)
		}
	}

	if classesOf(ctx, operand) == enumOrSet {
		operand = AsText(ctx, operand)
	}
	from := operand.Type(ctx)
	if _, isColumn := operand.(*expression.GetField); isColumn && from == result && !types.IsTimespan(from) {
		return operand // An index on the column can still serve.
	}
	convert := func(ctx *sql.Context, value any) (any, error) {
		v, isValid := read(ctx, value, from)
		v, isInRange := v.Round(digits)
		if !isValid || !isInRange {
			return nil, nil
		}
		return v.As(result), nil
	}
	return &writtenCast{&conversion{operand, uncollated(result), convert}, to}
}

// comparedDate corrects a text literal that is compared with a date. The SQL engine knows few of MySQL's spellings, and
// drops characters from the end of a text until it is a date, so that it reads 2026-04-31 as 2026-04-03.
func comparedDate(ctx *sql.Context, e, against sql.Expression) sql.Expression {
	written, isText := literalValue(e).(string)
	if !isText || classesOf(ctx, e) != text || !classesOf(ctx, against).hasAny(temporal) {
		return e
	}
	converted, _, _ := types.DatetimeMaxPrecision.Convert(ctx, written) // It may give both a time and an error.
	stock, stockReads := converted.(time.Time)
	if _, hasOffset := zone.ParseInstant(written); hasOffset {
		return e
	}

	v, _, isValid := chrono.ParseDatetime(ctx, written)
	switch {
	case isValid && v.IsComplete() && (!stockReads || !stock.Equal(v.Go())):
		return expression.NewLiteral(v.String(), e.Type(ctx))
	case isValid && (v.IsComplete() || v.IsZero()), !stockReads, stock.Equal(types.ZeroTime):
		return e
	}
	return &conversion{e, collatedTypeOf(ctx, e), func(*sql.Context, any) (any, error) {
		return nil, sqlerr.WrongValue.New("Incorrect DATETIME value: '%s'", sqlerr.Excerpt(written))
	}}
}

// timeOfDay returns the TIME in a text that has both a date and a time, which the SQL engine cannot convert. It returns
// any other value as it is.
func timeOfDay(ctx *sql.Context, value any) any {
	written, _ := value.(string)
	v, rest, isValid := chrono.ParseDatetime(ctx, written)
	if !isValid || rest != "" || v.Kind != chrono.Datetime {
		return value
	}
	return v.As(types.Time)
}

// standardDate respells a date, such as 26.3.4, in the form that the SQL engine reads. It returns any other value as it
// is.
func standardDate(ctx *sql.Context, value any) any {
	written, _ := value.(string)
	v, rest, isValid := chrono.ParseDatetime(ctx, written)
	if !isValid || rest != "" || !v.IsComplete() {
		return value
	}
	return v.String()
}

// comparesAsTime reports whether some operands are TIMEs, and all others are text or NULL.
func comparesAsTime(ctx *sql.Context, operands []sql.Expression) (hasTime bool) {
	for _, operand := range operands {
		if types.IsTimespan(typeOf(ctx, operand)) {
			hasTime = true
		} else if !classesOf(ctx, operand).within(null | text) {
			return false
		}
	}
	return hasTime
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
