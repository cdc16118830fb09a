package datefunc

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
)

const warnTruncated = 1292

// arguments converts the arguments of one evaluation. If a conversion fails, it returns a harmless value and marks the
// evaluation as invalid, so a body need not check.
type arguments struct {
	ctx    *sql.Context
	values sql.Row
	types  []sql.Type
	// invalid makes the result NULL, or else err if that is set.
	invalid bool
	err     error
}

// require makes the result NULL unless a condition holds.
func (a *arguments) require(condition bool) { a.invalid = a.invalid || !condition }

// checked returns a value, and makes the result NULL unless it is valid.
func (a *arguments) checked(v chrono.Value, valid bool) chrono.Value {
	a.require(valid)
	return v
}

// partialDate reads a DATE or a DATETIME whose month or day may be zero.
func (a *arguments) partialDate(i int) chrono.Value {
	return a.checked(chrono.ReadDatetime(a.ctx, a.value(i), a.types[i]))
}

// date reads a DATE or a DATETIME that names a day of the calendar.
func (a *arguments) date(i int) chrono.Value {
	v := a.partialDate(i)
	if !a.invalid && !v.IsComplete() && a.ctx != nil {
		a.ctx.Warn(warnTruncated, "Incorrect datetime value: '%s'", v)
	}
	return a.checked(v, v.IsComplete())
}

// timeOrDate reads a TIME, but keeps a date that comes with it.
func (a *arguments) timeOrDate(i int) chrono.Value {
	return a.checked(chrono.ReadTime(a.ctx, a.value(i), a.types[i]))
}

// dateOrTime is like timeOrDate, but reads a text such as 2026-03-04 as a date, and not as the TIME 00:20:26.
func (a *arguments) dateOrTime(i int) chrono.Value {
	written, _ := a.value(i).(string)
	if _, _, isDate := chrono.ParseDatetime(a.ctx, written); isDate && strings.ContainsAny(written, "-/") {
		return a.partialDate(i)
	}
	return a.timeOrDate(i)
}

// time reads a TIME.
func (a *arguments) time(i int) chrono.Value {
	return chrono.Value{Kind: chrono.Time, Clock: a.timeOrDate(i).Clock}
}

func (a *arguments) interval(i int, unit chrono.Unit) chrono.Interval {
	interval, valid := unit.Read(a.ctx, a.value(i))
	a.require(valid)
	return interval
}

// seconds reads a number of seconds, and returns it in microseconds.
func (a *arguments) seconds(i int) int64 { return a.number(i, secondUnit) }

// integer rounds a number, and reads the leading digits of a text.
func (a *arguments) integer(i int) int64 { return a.number(i, microsecondUnit) }

// number reads an amount of a unit in microseconds. One that exceeds the calendar becomes a huge one of the same sign.
func (a *arguments) number(i int, unit chrono.Unit) int64 {
	const huge = 1 << 59
	value := a.value(i)
	if types.IsTime(a.types[i]) || types.IsTimespan(a.types[i]) {
		value = a.timeOrDate(i).Decimal(chrono.MaxDigits)
	}

	amount, fits := unit.Read(a.ctx, value)
	switch {
	case fits:
		return amount.Micros
	case strings.HasPrefix(a.text(i), "-"):
		return -huge
	}
	return huge
}

var (
	secondUnit, _      = chrono.UnitNamed("SECOND")
	microsecondUnit, _ = chrono.UnitNamed("MICROSECOND")
)

func (a *arguments) text(i int) string {
	text, _ := chrono.Text(a.ctx, a.value(i))
	return text
}

// value returns an argument as it is, except that an ENUM gives the label of its member.
func (a *arguments) value(i int) any {
	enum, isEnum := a.types[i].(types.EnumType)
	if position, isPosition := a.values[i].(uint16); isEnum && isPosition {
		label, _ := enum.At(int(position))
		return label
	}
	return a.values[i]
}
