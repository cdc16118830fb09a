// Package chrono holds MySQL's conversions between dates, times, numbers and text, and its calendar arithmetic.
//
// A [Value] is a DATE, a DATETIME or a TIME. [ReadDatetime] and [ReadTime] make one from any SQL value, and its methods
// turn it back into text, a number or a value of the SQL engine. Start with read.go.
//
// Invariants:
//
//  1. A Value has no zone. A TIMESTAMP arrives as what the session's clock shows, and so does text with an offset.
//  2. A month or a day may be zero, as in MySQL, but no day lies past the end of its month. Calendar arithmetic needs a
//     date for which [Value.IsComplete] holds.
//  3. A Value is a whole number of microseconds, and a TIME lies within ±838:59:59.
package chrono

import (
	"fmt"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Kind is the SQL type of a [Value].
type Kind uint8

// The kinds of values.
const (
	Date Kind = iota
	Datetime
	Time
)

const (
	// MaxDigits is the most fractional digits that a second has.
	MaxDigits = 6
	// MaxTime is the greatest TIME.
	MaxTime = 839*time.Hour - time.Second

	maxYear       = 9999
	day           = 24 * time.Hour
	microsPerDay  = int64(day / time.Microsecond)
	secondsPerDay = int64(day / time.Second)
	// unixEpochDay is the day number of 1970-01-01.
	unixEpochDay = 719528

	warnTruncated = 1292
	warnOverflow  = 1441
)

// Value is a DATE, a DATETIME or a TIME.
type Value struct {
	Kind Kind
	// Year, Month and Day are zero in a TIME.
	Year, Month, Day int
	// Clock is the time of day. In a TIME it may be negative, or longer than a day.
	Clock time.Duration
	// Digits is how many fractional digits the text or number had from which the value was read.
	Digits int
}

// FromGo returns the DATETIME that the SQL engine means by a Go time.
func FromGo(t time.Time) Value {
	if t.Equal(types.ZeroTime) {
		return Value{Kind: Datetime}
	}
	t = t.UTC().Round(time.Microsecond)
	year, month, dayOfMonth := t.Date()
	return Value{Kind: Datetime, Year: year, Month: int(month), Day: dayOfMonth, Clock: t.Sub(t.Truncate(day))}
}

// TimeOf returns the TIME of some microseconds. Beyond the range it returns the nearest TIME, with a warning.
func TimeOf(ctx *sql.Context, micros int64) Value {
	limit := MaxTime.Microseconds()
	clamped := max(-limit, min(micros, limit))
	if clamped != micros {
		warn(ctx, warnTruncated, "Truncated incorrect time value: it is outside the range of a TIME")
	}
	return Value{Kind: Time, Clock: time.Duration(clamped) * time.Microsecond}
}

// IsComplete reports whether the value names a day of the calendar.
func (v Value) IsComplete() bool { return v.Month != 0 && v.Day != 0 }

// IsZero reports whether the value is 0000-00-00 00:00:00.
func (v Value) IsZero() bool { return v.Year == 0 && v.Month == 0 && v.Day == 0 && v.Clock == 0 }

// Go returns a complete date, with its time of day, as a Go time.
func (v Value) Go() time.Time {
	return time.Date(v.Year, time.Month(v.Month), v.Day, 0, 0, 0, 0, time.UTC).Add(v.Clock)
}

// DateOnly drops the time of day.
func (v Value) DateOnly() Value { return Value{Kind: Date, Year: v.Year, Month: v.Month, Day: v.Day} }

// Hour returns the hours of the clock, without a sign.
func (v Value) Hour() int { return int(v.Clock.Abs() / time.Hour) }

// Minute returns the minutes past the hour.
func (v Value) Minute() int { return int(v.Clock.Abs() / time.Minute % 60) }

// Second returns the seconds past the minute.
func (v Value) Second() int { return int(v.Clock.Abs() / time.Second % 60) }

// Microsecond returns the fraction of the second.
func (v Value) Microsecond() int { return int(v.Clock.Abs() % time.Second / time.Microsecond) }

// Round rounds to some fractional digits, with halves away from zero. It fails if that gives no date.
func (v Value) Round(digits int) (_ Value, valid bool) {
	resolution := time.Second
	for range digits {
		resolution /= 10
	}
	v.Clock = v.Clock.Round(resolution)
	if v.Kind == Time || v.Clock < day {
		return v, true
	}
	next := FromGo(v.Go())
	next.Digits = v.Digits
	return next, v.IsComplete() && next.Year <= maxYear
}

// String shows a fraction only if there is one, and then with six digits.
func (v Value) String() string {
	layout := [...]string{Date: "%Y-%m-%d", Datetime: "%Y-%m-%d %T", Time: "%T"}[v.Kind]
	if v.Microsecond() != 0 {
		layout += ".%f"
	}
	text, _ := v.Format(layout) // Every value has these fields.
	return text
}

// Integer returns YYYYMMDD, YYYYMMDDhhmmss or hhmmss. It drops the fraction of a second.
func (v Value) Integer() int64 {
	date := int64(v.Year*10_000 + v.Month*100 + v.Day)
	clock := int64(v.Hour()*10_000 + v.Minute()*100 + v.Second())
	switch {
	case v.Kind == Date:
		return date
	case v.Clock < 0:
		return -clock
	}
	return date*1_000_000 + clock
}

// Decimal returns [Value.Integer] with some digits of the fraction.
func (v Value) Decimal(digits int) *apd.Decimal {
	whole := v.Integer()
	text := fmt.Sprintf("%d.%06d", max(whole, -whole), v.Microsecond())
	number, _, _ := apd.NewFromString(text[:len(text)-MaxDigits+digits]) // The text is a number.
	number.Negative = v.Clock < 0 && !number.IsZero()
	return number
}

// As returns the SQL engine's value for a result of type DATE, DATETIME, TIME or text. It returns NULL for a date that
// the type cannot hold.
func (v Value) As(typ sql.Type) any {
	datetimeType, isDatetime := typ.(sql.DatetimeType)
	switch {
	case types.IsTimespan(typ):
		return types.Timespan(v.Clock.Microseconds())
	case !isDatetime:
		return v.String()
	case types.IsDateType(typ):
		v = v.DateOnly()
	}

	v, valid := v.Round(datetimeType.Precision())
	switch {
	case v.IsZero():
		return types.ZeroTime
	case !valid || !v.IsComplete():
		return nil
	}
	return v.Go()
}

// warn raises a warning, unless there is no context. The SQL engine evaluates some arguments without one.
func warn(ctx *sql.Context, code int, format string, args ...any) {
	if ctx != nil && ctx.Session != nil {
		ctx.Warn(code, format, args...)
	}
}
