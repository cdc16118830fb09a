package mend

import (
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
)

// The stock functions that deal with time zones are wrong for some hours around each change of offset, use today's
// offset for every date in the zone SYSTEM, or ignore the session's zone. This file replaces them. Package zone
// explains the terms instant and clock time.

const microsecondDigits = 6

// A clockReader computes the result of a function that reads the clock, given the stock call.
type clockReader func(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error)

var clockReaders = splitNames(map[string]clockReader{
	"now current_timestamp localtime localtimestamp": evalNow,

	"sysdate":              evalSysdate,
	"curdate current_date": evalCurdate,
	"curtime current_time": evalCurtime,
	"utc_timestamp":        evalUTCTimestamp,
})

// clockCall is the call of a function that reads the session's clock.
type clockCall struct {
	sql.FunctionExpression
	read clockReader
}

func (c clockCall) IsNonDeterministic() bool {
	call, declares := c.FunctionExpression.(sql.NonDeterministicExpression)
	return declares && call.IsNonDeterministic()
}

func (c clockCall) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, c.FunctionExpression)
}

func (c clockCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.FunctionExpression.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return clockCall{call.(sql.FunctionExpression), c.read}, nil
}

func (c clockCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if ctx == nil {
		// The stock UNIX_TIMESTAMP evaluates its argument without a context while it is being built.
		return c.FunctionExpression.Eval(ctx, row)
	}
	return c.read(ctx, c.FunctionExpression, row)
}

// withSessionClock makes a function that reads the clock use the session's zone. It returns any other function as it
// is.
func withSessionClock(stock sql.Function) sql.Function {
	read := clockReaders[stock.FunctionName()]
	if read == nil {
		return stock
	}

	build := func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return clockCall{call.(sql.FunctionExpression), read}, nil
	}
	return sql.FunctionN{Name: stock.FunctionName(), Fn: build}
}

// evalNow returns the time at which the statement began.
func evalNow(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error) {
	return clockAt(ctx, call, row, ctx.QueryTime())
}

// evalSysdate returns the time at which it is called.
func evalSysdate(ctx *sql.Context, call sql.Expression, row sql.Row) (any, error) {
	return clockAt(ctx, call, row, sql.Now())
}

// clockAt truncates an instant to the fractional digits that a call asks for, and returns its clock time.
func clockAt(ctx *sql.Context, call sql.Expression, row sql.Row, instant time.Time) (any, error) {
	digits := 0
	if args := call.Children(); len(args) > 0 {
		asked, err := args[0].Eval(ctx, row)
		whole, isWhole := types.CoalesceInt(asked)
		if err != nil || !isWhole || whole < 0 || whole > microsecondDigits {
			return call.Eval(ctx, row) // The stock function reports the bad argument.
		}
		digits = whole
	}
	return zone.Of(ctx).Clock(instant.Truncate(resolutionOf(datetimeOf(digits)))), nil
}

func evalCurdate(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return zone.Of(ctx).Clock(ctx.QueryTime()).Format(time.DateOnly), nil
}

func evalCurtime(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return zone.Of(ctx).Clock(ctx.QueryTime()).Format(time.TimeOnly), nil
}

// evalUTCTimestamp replaces UTC_TIMESTAMP(), which is wrong while the machine's own zone repeats an hour.
func evalUTCTimestamp(ctx *sql.Context, _ sql.Expression, _ sql.Row) (any, error) {
	return ctx.QueryTime().UTC().Truncate(time.Microsecond), nil
}

func datetimeOf(digits int) sql.Type {
	return types.MustCreateDatetimeType(sqltypes.Datetime, min(digits, microsecondDigits))
}

// clockOperand reads the argument of a function as a clock time. It raises a warning if that is not a time.
func clockOperand(ctx *sql.Context, operand any) (_ time.Time, valid bool) {
	if clock, isTime := operand.(time.Time); isTime {
		return clock, true // It keeps its mark.
	}
	if written, isText := operand.(string); isText {
		if instant, hasOffset := zone.ParseInstant(written); hasOffset {
			return zone.Of(ctx).Clock(instant), true
		}
	}
	v, valid := chrono.ReadDatetime(ctx, operand, types.LongText)
	clock, isTime := v.As(types.DatetimeMaxPrecision).(time.Time)
	return clock, valid && isTime
}

// inUnixRange reports whether an instant is in the range that MySQL's functions of Unix time accept.
func inUnixRange(instant time.Time) bool {
	return instant.Unix() >= 1 && instant.Unix() <= function.MaxUnixTimeSecs
}

// buildUnixTimestamp makes UNIX_TIMESTAMP right for the clock times that the session's zone skips or repeats.
func buildUnixTimestamp(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	typ := call.Type(ctx)
	return &override{call, uncollated(typ), func(ctx *sql.Context, operands sql.Row) (any, error) {
		clock, valid := clockOperand(ctx, operands[0])
		instant, _ := zone.Of(ctx).Instant(clock)
		switch {
		case !valid || !inUnixRange(instant):
			return typ.Zero(), nil
		case types.IsDecimal(typ):
			return roundToScale(apd.New(instant.UnixMicro(), -microsecondDigits), int32(scaleOf(typ)), apd.RoundDown)
		default:
			return instant.Unix(), nil
		}
	}}, nil
}

// buildFromUnixtime makes FROM_UNIXTIME use the session's zone. It also keeps the fraction of a second, which the stock
// function rounds away.
func buildFromUnixtime(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	result := uncollated(types.DatetimeMaxPrecision)
	if len(args) > 1 {
		result = collatedTypeOf(ctx, call)
	} else if classesOf(ctx, args[0]).within(exact) {
		result.typ = datetimeOf(scaleOf(args[0].Type(ctx)))
	}

	return &override{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
		seconds, err := decimalValue(ctx, operands[0])
		if err != nil || seconds.Sign() < 0 || seconds.Cmp(apd.New(function.MaxUnixTimeSecs+1, 0)) >= 0 {
			return nil, err
		}
		if seconds, err = roundToScale(seconds, microsecondDigits, apd.RoundHalfUp); err != nil {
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
		if formatted, valid := chrono.FromGo(clock).Format(layout); valid && layout != "" {
			return formatted, nil
		}
		return nil, nil
	}}, nil
}

// buildConvertTZ makes CONVERT_TZ right around a change of offset. As in MySQL, a time outside the range of Unix time
// is returned as it is.
func buildConvertTZ(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	result := uncollated(datetimeOf(fractionDigits(ctx, args[0])))
	return &override{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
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

// fractionDigits returns how many fractional digits of a second the values of an expression may have.
func fractionDigits(ctx *sql.Context, e sql.Expression) int {
	if timeType, isTime := typeOf(ctx, e).(sql.DatetimeType); isTime {
		return timeType.Precision()
	}
	if literal, isText := literalValue(e).(string); isText {
		_, fraction, _ := strings.Cut(literal, ".")
		return len(fraction)
	}
	return microsecondDigits
}

// inSessionZone converts a literal that ends in an offset, such as '2026-07-01 15:00:00+02:00', to its clock time in
// the session's zone. The SQL engine does not.
func inSessionZone(e sql.Expression) sql.Expression {
	literal, _ := literalValue(e).(string)
	instant, hasOffset := zone.ParseInstant(literal)
	if !hasOffset {
		return e
	}
	return &conversion{e, uncollated(types.DatetimeMaxPrecision), func(ctx *sql.Context, _ any) (any, error) {
		return zone.Of(ctx).Clock(instant), nil
	}}
}

// ByInstant makes a sort, MIN or MAX order a TIMESTAMP by its instant, as an index does. The SQL engine orders clock
// times, which repeat when daylight saving ends. Use the result only in a plan that is complete and about to run.
func ByInstant(ctx *sql.Context, e sql.Expression) (_ sql.Expression, changed bool) {
	if !types.IsTimestampType(e.Type(ctx)) || !zone.Of(ctx).Varies() {
		return e, false
	}
	return &conversion{e, uncollated(zone.ClockType(e.Type(ctx))), keepValue}, true
}
