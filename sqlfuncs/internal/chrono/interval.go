package chrono

import (
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
)

// Interval is an amount of time. At most one of its fields is not zero.
type Interval struct{ Months, Micros int64 }

// Unit lists the fields of a unit such as DAY or DAY_MINUTE, from the largest to the smallest.
type Unit []Field

// Field is a simple unit.
type Field struct {
	Name   string
	Length Interval
}

var fields = Unit{
	{"QUARTER", Interval{Months: 3}},
	{"WEEK", Interval{Micros: 7 * microsPerDay}},
	// A compound unit is a run of the fields that follow.
	{"YEAR", Interval{Months: 12}},
	{"MONTH", Interval{Months: 1}},
	{"DAY", Interval{Micros: microsPerDay}},
	{"HOUR", Interval{Micros: time.Hour.Microseconds()}},
	{"MINUTE", Interval{Micros: time.Minute.Microseconds()}},
	{"SECOND", Interval{Micros: time.Second.Microseconds()}},
	{"MICROSECOND", Interval{Micros: 1}},
}

// UnitNamed returns the unit of a name in any case.
func UnitNamed(name string) (_ Unit, exists bool) {
	position := func(name string) int {
		return slices.IndexFunc(fields, func(field Field) bool { return strings.EqualFold(field.Name, name) })
	}
	largest, smallest, isCompound := strings.Cut(name, "_")
	if !isCompound {
		smallest = largest
	}

	first, last := position(largest), position(smallest)
	if first < 0 || last < first || isCompound && (first == last || first < position("YEAR")) {
		return nil, false
	}
	return fields[first : last+1], (fields[first].Length.Months == 0) == (fields[last].Length.Months == 0)
}

// Smallest returns the last field.
func (u Unit) Smallest() Field { return u[len(u)-1] }

// HasDate reports whether the unit has a field of a day or more.
func (u Unit) HasDate() bool { return u[0].Length.isWholeDays() }

// HasTime reports whether the unit has a field of less than a day.
func (u Unit) HasTime() bool { return !u.Smallest().Length.isWholeDays() }

// IsSecond reports whether the unit is SECOND, the only one whose amount keeps its fraction.
func (u Unit) IsSecond() bool { return len(u) == 1 && u[0].Name == "SECOND" }

func (i Interval) isWholeDays() bool { return i.Micros%microsPerDay == 0 }

// Times multiplies an interval.
func (i Interval) Times(factor int64) Interval { return Interval{i.Months * factor, i.Micros * factor} }

// Read converts a SQL value to an interval of this unit. It fails if there are too many fields, or if one is longer
// than the whole calendar.
func (u Unit) Read(ctx *sql.Context, value any) (total Interval, valid bool) {
	text, isNumber := Text(ctx, value)
	text, isNegative := strings.CutPrefix(strings.TrimLeft(text, spaces+"+"), "-")
	amounts := make([]int64, len(u))
	if len(u) == 1 {
		whole, rest := cutDigits(text)
		fraction, _ := withFraction(Value{}, rest)
		amounts[0] = digitsValue(whole)
		if u.IsSecond() {
			total.Micros = fraction.Clock.Microseconds()
		} else if isNumber && fraction.Clock >= time.Second/2 {
			amounts[0]++
		}
	} else if !u.split(text, amounts) {
		return Interval{}, false
	}

	const maxMonths, maxMicros = 12 * (maxYear + 1), 366 * (maxYear + 1) * microsPerDay
	for i, field := range u {
		length := field.Length
		if amounts[i] > maxMicros/max(length.Micros, 1) || length.Months > 0 && amounts[i] > maxMonths {
			warnOfOverflow(ctx)
			return Interval{}, false
		}
		total.Months += amounts[i] * length.Months
		total.Micros += amounts[i] * length.Micros
	}
	if isNegative {
		return total.Times(-1), true
	}
	return total, true
}

// split reads the amounts of a compound unit. If some are missing, those are the largest.
func (u Unit) split(text string, amounts []int64) (valid bool) {
	var numbers []string
	for number := range strings.FieldsFuncSeq(text, func(char rune) bool { return !isDigit(char) }) {
		if len(numbers) == len(u) {
			return false
		}
		numbers = append(numbers, number)
	}

	for i, number := range numbers {
		position := len(u) - len(numbers) + i
		amounts[position] = digitsValue(number)
		if u[position].Name == "MICROSECOND" && len(number) < MaxDigits {
			amounts[position] = fractionOf(number).Microseconds()
		}
	}
	return true
}

// Add moves a date. A day that the new month lacks becomes its last. It fails for a date that is not complete, and
// with a warning if the result is outside the calendar.
func (v Value) Add(ctx *sql.Context, interval Interval) (_ Value, valid bool) {
	if !v.IsComplete() {
		warn(ctx, warnTruncated, "Incorrect datetime value: '%s'", v)
		return Value{}, false
	}

	moved := v
	if interval.Micros == 0 {
		months := int64(v.Year*12+v.Month-1) + interval.Months
		valid = months >= 0 && months/12 <= maxYear
		moved.Year, moved.Month = int(months/12), int(max(months, 0)%12)+1
		moved.Day = min(v.Day, DaysInMonth(moved.Year, moved.Month))
	} else {
		micros := v.Micros() + interval.Micros
		moved, valid = FromDayNumber(micros / microsPerDay)
		moved.Kind, moved.Clock = v.Kind, time.Duration(micros%microsPerDay)*time.Microsecond
	}

	if !valid {
		warnOfOverflow(ctx)
	}
	if !interval.isWholeDays() {
		moved.Kind = Datetime
	}
	return moved, valid
}

// AddToTime lengthens a TIME. It fails, with a warning, if the result is out of range.
func (v Value) AddToTime(ctx *sql.Context, interval Interval) (_ Value, valid bool) {
	micros := v.Micros() + interval.Micros
	if max(micros, -micros) > MaxTime.Microseconds() {
		warn(ctx, warnOverflow, "Datetime function: time field overflow")
		return Value{}, false
	}
	return TimeOf(ctx, micros), true
}

func warnOfOverflow(ctx *sql.Context) {
	warn(ctx, warnOverflow, "Datetime function: datetime field overflow")
}
