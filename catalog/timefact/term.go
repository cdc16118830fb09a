package timefact

import (
	"cmp"
	"math/big"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Term is a time, minus a time, plus a constant amount. Either time may be absent, and a TICKS may take the place of
// both. Under the unit INTEGER, a known instant is held as an amount.
type Term struct {
	// unit is Unstated if the database has none. Instants then count microseconds.
	unit              timepoint.Unit
	added, subtracted *timepoint.Value
	ticks             *tickCount
	// amount is in microseconds, or a plain number under the unit INTEGER.
	amount rational
}

// These errors refuse terms that are outside the language.
var (
	ErrSumOfTimes = sqlerr.Unsupported.New(
		"A sum of two times is not supported: " +
			"add a number or an INTERVAL to a time, or subtract one time from another")
	ErrIntervalOnIntegers = sqlerr.Unsupported.New(
		"INTERVAL does not apply to the unit INTEGER: add a plain number")
	errNoUnit = sqlerr.Unsupported.New(
		"An amount counts units, and the database has no TIMEPOINT column to take one from: " +
			"add an INTERVAL instead")
	errMonthsOfUnknown = sqlerr.Unsupported.New(
		"A month or a year has no fixed length, so it can be added only to a known time: " +
			"count days instead")
	errMonthsOutOfRange = sqlerr.OutOfRange.New("A date with months added is out of range")
)

// Time returns the term of one time.
func Time(unit timepoint.Unit, value timepoint.Value) (Term, error) {
	switch {
	case value.Name == timepoint.Fresh:
		return Term{}, timepoint.ErrFresh
	case unit != timepoint.Integer || value.Kind != timepoint.Known:
		return Term{unit: unit, added: &value}, nil
	case value.Past:
		return Amount(unit, big.NewRat(2*value.At+1, 2)), nil
	}
	return amountOf(unit, rational{small: value.At}), nil
}

// Amount returns the term of a number of units.
func Amount(unit timepoint.Unit, count *big.Rat) Term { return amountOf(unit, rationalOf(count)) }

func amountOf(unit timepoint.Unit, count rational) Term {
	return Term{unit: unit, amount: count.times(unit.Step())}
}

// IsAmount reports whether t has no time.
func (t Term) IsAmount() bool { return t.added == nil && !t.IsDifference() }

// IsDifference reports whether t subtracts a time, or counts ticks.
func (t Term) IsDifference() bool { return t.subtracted != nil || t.ticks != nil }

// IsTimeMinusTime reports whether t has both its times.
func (t Term) IsTimeMinusTime() bool { return t.added != nil && t.subtracted != nil }

// IsFinite reports whether t has no infinity.
func (t Term) IsFinite() bool { return infinitySign(t.added) == 0 && infinitySign(t.subtracted) == 0 }

// Unknowns returns the names of the time added and of the time subtracted. A time that is not an unknown has the name
// "".
func (t Term) Unknowns() (added, subtracted string) { return nameOf(t.added), nameOf(t.subtracted) }

// At returns the value of a finite term when its added unknown minus its subtracted one equals the given units. The
// result is in microseconds, or a plain number under the unit INTEGER.
func (t Term) At(units int64) *big.Rat {
	value := big.NewRat(units, 1)
	return value.Mul(value, big.NewRat(t.unit.Step(), 1)).Add(value, t.constantPart().rat())
}

// constantPart returns the value of a finite term without its unknowns.
func (t Term) constantPart() rational {
	return t.amount.plus(rational{small: instantOf(t.added) - instantOf(t.subtracted)})
}

// Plus returns t + other.
func (t Term) Plus(other Term) (Term, error) {
	if t.unit == timepoint.Unstated && (t.added == nil) != (other.added == nil) {
		return t, errNoUnit
	}
	return t.sum(other)
}

// Minus returns t - other.
func (t Term) Minus(other Term) (Term, error) {
	if t.unit == timepoint.Unstated && (t.added != nil || other.added != nil) {
		return t, errNoUnit
	}
	return t.sum(other.negated())
}

func (t Term) negated() Term {
	if t.ticks != nil {
		t.ticks = new(*t.ticks)
		t.ticks.negated = !t.ticks.negated
	}
	t.added, t.subtracted, t.amount = t.subtracted, t.added, t.amount.negated()
	return t
}

// sum returns t + other, provided that the result adds at most one time and subtracts at most one.
func (t Term) sum(other Term) (Term, error) {
	if t.added != nil && other.added != nil || t.subtracted != nil && other.subtracted != nil {
		return t, ErrSumOfTimes
	}
	if t.ticks != nil && !other.IsAmount() || other.ticks != nil && !t.IsAmount() {
		return t, errTicksInSum
	}
	t.ticks = cmp.Or(t.ticks, other.ticks)
	t.added, t.subtracted = cmp.Or(t.added, other.added), cmp.Or(t.subtracted, other.subtracted)
	t.amount = t.amount.plus(other.amount)
	return t, nil
}

// Interval is the length of an INTERVAL.
type Interval struct {
	Micros *big.Rat
	Months int64
}

// MaxMonths is more than the number of months between any two dates.
const MaxMonths = 12 * 10_000

var (
	fixedLengths = map[string]time.Duration{
		"MICROSECOND": time.Microsecond, "SECOND": time.Second, "MINUTE": time.Minute, "HOUR": time.Hour,
		"DAY": 24 * time.Hour, "WEEK": 7 * 24 * time.Hour,
	}
	monthsIn = map[string]int64{"MONTH": 1, "QUARTER": 3, "YEAR": 12}
)

// FixedLength returns the length of an INTERVAL unit, named in upper case. fixed is false if the length varies.
func FixedLength(unit string) (length time.Duration, fixed bool) {
	length, fixed = fixedLengths[unit]
	return length, fixed
}

// IntervalOf returns INTERVAL count unit. exists is false for a compound unit such as DAY_HOUR, and for an invalid one.
// As in MySQL, the count is rounded unless the unit is SECOND.
func IntervalOf(count *big.Rat, unit string) (_ Interval, exists bool) {
	unit = strings.ToUpper(unit)
	if unit != "SECOND" && !count.IsInt() {
		count, _ = new(big.Rat).SetString(count.FloatString(0))
	}
	if length, fixed := fixedLengths[unit]; fixed {
		return Interval{Micros: new(big.Rat).Mul(count, big.NewRat(length.Microseconds(), 1))}, true
	}
	months := int64(MaxMonths)
	if count.Num().CmpAbs(big.NewInt(MaxMonths)) < 0 {
		months = count.Num().Int64()
	}
	return Interval{Micros: new(big.Rat), Months: months * monthsIn[unit]}, monthsIn[unit] != 0
}

// Shifted returns t plus an interval, or minus it if backward is set.
func (t Term) Shifted(by Interval, backward bool) (Term, error) {
	if t.unit == timepoint.Integer {
		return t, ErrIntervalOnIntegers
	}
	if t.ticks != nil {
		return t, errTicksInSum
	}
	if backward {
		by = Interval{new(big.Rat).Neg(by.Micros), -by.Months}
	}

	if by.Months != 0 {
		micros, err := t.lengthOfMonths(by.Months)
		if err != nil {
			return t, err
		}
		t.amount = t.amount.plus(rational{small: micros})
	}
	return t.sum(Term{amount: rationalOf(by.Micros)})
}

// lengthOfMonths returns how many microseconds t moves when some months are added. An infinity does not move.
func (t Term) lengthOfMonths(months int64) (int64, error) {
	if t.added == nil || t.subtracted != nil || t.added.Kind == timepoint.Unknown {
		return 0, errMonthsOfUnknown
	}
	if t.added.Kind != timepoint.Known {
		return 0, nil
	}

	floor := timepoint.Floor(t.At(0))
	start, inRange := timepoint.Microsecond.Instant(floor.Int64())
	if !inRange || !floor.IsInt64() || max(months, -months) >= MaxMonths {
		return 0, errMonthsOutOfRange
	}
	end := expression.TimeDelta{Months: months}.Add(start.Time())
	return end.UnixMicro() - start.At, nil
}

// infinitySign returns 1 for infinity, -1 for -infinity, and 0 for any other time or for nil.
func infinitySign(v *timepoint.Value) int {
	if v == nil || v.Kind == timepoint.Unknown {
		return 0
	}
	return int(v.Kind)
}

func nameOf(v *timepoint.Value) string {
	if v == nil {
		return ""
	}
	return v.Name
}

func instantOf(v *timepoint.Value) int64 {
	if v == nil {
		return 0
	}
	return v.At
}
