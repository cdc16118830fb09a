package mend

import (
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// The engine's functions of time zones are wrong for some hours around each change of offset, take SYSTEM for today's
// offset, or ignore the session's zone. This file replaces them.

const microsecondDigits = 6

// clockReader evaluates the stock call of a function that reads the clock.
type clockReader func(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error)

var clockFunctions = map[string]clockReader{
	"now": statementClock, "current_timestamp": statementClock,
	"localtime": statementClock, "localtimestamp": statementClock, "sysdate": exactClock,
	"curdate": statementDate, "current_date": statementDate, "curtime": statementTime, "current_time": statementTime,
	"utc_timestamp": utcClock,
}

// clockReading is the call of a function that reads the session's clock.
type clockReading struct {
	sql.FunctionExpression
	read clockReader
}

func (c clockReading) IsNonDeterministic() bool {
	call, tells := c.FunctionExpression.(sql.NonDeterministicExpression)
	return tells && call.IsNonDeterministic()
}

func (c clockReading) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, c.FunctionExpression)
}

func (c clockReading) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.FunctionExpression.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return clockReading{call.(sql.FunctionExpression), c.read}, nil
}

func (c clockReading) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if ctx == nil {
		// UNIX_TIMESTAMP tries its argument without a context while it is being built.
		return c.FunctionExpression.Eval(ctx, row)
	}
	return c.read(ctx, c.FunctionExpression, row)
}

// readingClock mends a function that reads the clock. It returns any other as it is.
func readingClock(stock sql.Function) sql.Function {
	read := clockFunctions[stock.FunctionName()]
	if read == nil {
		return stock
	}
	build := func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return clockReading{call.(sql.FunctionExpression), read}, nil
	}
	return sql.FunctionN{Name: stock.FunctionName(), Fn: build}
}

// statementClock is NOW().
func statementClock(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error) {
	return clockAt(ctx, call, row, ctx.QueryTime())
}

// exactClock is SYSDATE().
func exactClock(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error) {
	return clockAt(ctx, call, row, sql.Now())
}

// clockAt cuts an instant to the digits that a call asks for, and returns its clock time.
func clockAt(ctx *sql.Context, call sql.Expression, row sql.Row, instant time.Time) (any, error) {
	digits := 0
	if args := call.Children(); len(args) > 0 {
		asked, err := args[0].Eval(ctx, row)
		whole, isWhole := types.CoalesceInt(asked)
		if err != nil || !isWhole || whole < 0 || whole > microsecondDigits {
			return call.Eval(ctx, row) // The engine says what is wrong.
		}
		digits = whole
	}
	return zone.Of(ctx).Clock(instant.Truncate(stepOf(datetimeOf(digits)))), nil
}

// statementDate is CURDATE().
func statementDate(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return zone.Of(ctx).Clock(ctx.QueryTime()).Format(time.DateOnly), nil
}

// statementTime is CURTIME().
func statementTime(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return zone.Of(ctx).Clock(ctx.QueryTime()).Format(time.TimeOnly), nil
}

// utcClock is UTC_TIMESTAMP(), which the engine gets wrong while the machine's own zone repeats an hour.
func utcClock(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return ctx.QueryTime().UTC().Truncate(time.Microsecond), nil
}

func datetimeOf(digits int) sql.Type {
	return types.MustCreateDatetimeType(sqltypes.Datetime, min(digits, microsecondDigits))
}

// clockOperand reads the argument of a function as a clock time. It warns of one that is not a time.
func clockOperand(ctx *sql.Context, operand any) (_ time.Time, valid bool) {
	read, _, err := zone.ClockType(types.TimestampMaxPrecision).Convert(ctx, operand)
	clock, isTime := read.(time.Time)
	if err != nil || !isTime {
		ctx.Warn(1292, "Incorrect datetime value: '%v'", operand)
		return clock, false
	}
	return clock, true
}

// inUnixRange reports whether the functions of Unix time take an instant.
func inUnixRange(instant time.Time) bool {
	return instant.Unix() >= 1 && instant.Unix() <= function.MaxUnixTimeSecs
}

// unixTimestamp mends UNIX_TIMESTAMP of a time.
func unixTimestamp(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	typ := call.Type(ctx)
	return &computed{call, shape{typ, ofNumber}, func(ctx *sql.Context, operands sql.Row) (any, error) {
		clock, valid := clockOperand(ctx, operands[0])
		instant, _ := zone.Of(ctx).Instant(clock)
		switch {
		case !valid || !inUnixRange(instant):
			return typ.Zero(), nil
		case types.IsDecimal(typ):
			return rounded(apd.New(instant.UnixMicro(), -microsecondDigits), int32(scaleOf(typ)), apd.RoundDown)
		default:
			return instant.Unix(), nil
		}
	}}, nil
}

// fromUnixtime mends FROM_UNIXTIME, of which the engine also drops the fraction.
func fromUnixtime(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	result := shape{types.DatetimeMaxPrecision, ofNumber}
	if len(args) > 1 {
		result = shapeOf(ctx, call)
	} else if classes(ctx, args[0]).within(exact) {
		result.typ = datetimeOf(scaleOf(args[0].Type(ctx)))
	}
	return &computed{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
		seconds, err := decimalValue(ctx, operands[0])
		if err != nil || seconds.Sign() < 0 || seconds.Cmp(apd.New(function.MaxUnixTimeSecs+1, 0)) >= 0 {
			return nil, err
		}
		if seconds, err = rounded(seconds, microsecondDigits, apd.RoundHalfUp); err != nil {
			return nil, err
		}
		clock := zone.Of(ctx).Clock(time.UnixMicro(seconds.Coeff.Int64()))
		if len(operands) == 1 {
			return clock, nil
		}
		layout, err := textOf(ctx, operands[1], args[1].Type(ctx))
		if err != nil {
			return nil, err
		}
		formatted := function.NewDateFormat(ctx,
			expression.NewLiteral(clock, types.DatetimeMaxPrecision), expression.NewLiteral(layout, types.LongText))
		return formatted.Eval(ctx, nil)
	}}, nil
}

// convertZone mends CONVERT_TZ. Like MySQL's, it leaves a time outside the range of Unix time as it is.
func convertZone(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	result := shape{datetimeOf(fractionDigits(ctx, args[0])), ofNumber}
	return &computed{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
		clock, valid := clockOperand(ctx, operands[0])
		sourceName, _ := operands[1].(string)
		targetName, _ := operands[2].(string)
		source, sourceExists := zone.Named(sourceName)
		target, targetExists := zone.Named(targetName)
		if !valid || !sourceExists || !targetExists || clock.Equal(types.ZeroTime) {
			return nil, nil
		}
		if instant, _ := source.Instant(clock); inUnixRange(instant) {
			return target.Clock(instant), nil
		}
		return clock, nil
	}}, nil
}

// fractionDigits returns how many places of a second an expression may have.
func fractionDigits(ctx *sql.Context, e sql.Expression) int {
	if timed, is := typeOf(ctx, e).(sql.DatetimeType); is {
		return timed.Precision()
	}
	if written, is := literalValue(e).(string); is {
		_, fraction, _ := strings.Cut(written, ".")
		return len(fraction)
	}
	return microsecondDigits
}

// inSessionZone replaces a literal that ends in an offset by its clock time. The engine would read it in UTC.
func inSessionZone(e sql.Expression) sql.Expression {
	written, _ := literalValue(e).(string)
	instant, hasOffset := zone.ParseInstant(written)
	if !hasOffset {
		return e
	}
	return &conversion{e, shape{types.DatetimeMaxPrecision, ofNumber}, func(ctx *sql.Context, _ any) (any, error) {
		return zone.Of(ctx).Clock(instant), nil
	}}
}

// ByInstant has a sort or an aggregate order a TIMESTAMP by its instant, as an index does. The result is only for a
// plan that is about to run.
func ByInstant(ctx *sql.Context, e sql.Expression) (_ sql.Expression, changed bool) {
	if !types.IsTimestampType(e.Type(ctx)) || !zone.Of(ctx).Varies() {
		return e, false
	}
	unchanged := func(_ *sql.Context, value any) (any, error) { return value, nil }
	return &conversion{e, shape{zone.ClockType(e.Type(ctx)), ofNumber}, unchanged}, true
}
