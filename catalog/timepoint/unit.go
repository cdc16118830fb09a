// Package timepoint is the TIMEPOINT type, whose values are an instant, an infinity or a named unknown. It is not part
// of Meanwhile's Go API.
//
// A [Unit] is the resolution of a column, such as DAY. A [Value] is a parsed TIMEPOINT, and [Type] is the type as the
// SQL engine sees it. Start reading at value.go, and then parse.go.
//
// # Invariants
//
//  1. In a row a TIMEPOINT is its canonical text ([Unit.Format]), so equal cells are equal strings.
//  2. A stored instant is a whole number of units, within [Unit.Limits].
//  3. Parsing is exact. A value that is finer than the unit compares correctly, and is refused only when it is stored.
package timepoint

import (
	"slices"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Unit is the step between neighbouring instants.
type Unit uint8

// The units. Unstated is the unit of a type that was declared without one. It is replaced before a column is stored.
const (
	Unstated Unit = iota
	Day
	Hour
	Minute
	Second
	Microsecond
	Integer
)

// MaxInteger bounds the instants of the unit Integer.
const MaxInteger = 1 << 53

const (
	microsPerSecond = 1_000_000
	microsPerDay    = 86_400 * microsPerSecond
)

var (
	unitNames = []string{"", "DAY", "HOUR", "MINUTE", "SECOND", "MICROSECOND", "INTEGER"}
	unitSteps = []int64{1, microsPerDay, 3600 * microsPerSecond, 60 * microsPerSecond, microsPerSecond, 1, 1}

	firstMicro = time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro()
	lastMicro  = time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() - 1
)

// ParseUnit reads the name of a unit, in any case.
func ParseUnit(name string) (Unit, error) {
	if index := slices.Index(unitNames, strings.ToUpper(name)); index > 0 {
		return Unit(index), nil
	}
	return Unstated, sqlerr.Syntax.New("'%s' is not a TIMEPOINT unit: write one of %s",
		sqlerr.Excerpt(name), strings.Join(unitNames[1:], ", "))
}

func (u Unit) String() string { return unitNames[u] }

// Qualify returns the name of a type with this unit, as in "timepoint(day)".
func (u Unit) Qualify(typeName string) string {
	if u == Unstated {
		return typeName
	}
	return typeName + "(" + strings.ToLower(u.String()) + ")"
}

// Step returns the length of the unit in microseconds. It is 1 for Integer and Unstated.
func (u Unit) Step() int64 { return unitSteps[u] }

// Limits returns the least and the greatest instant that a column can hold, in units from the origin. The origin is
// 1970-01-01, or 0 for Integer.
func (u Unit) Limits() (first, last int64) {
	if u == Integer {
		return -MaxInteger, MaxInteger
	}
	return firstMicro / u.Step(), lastMicro / u.Step()
}

// Instant returns the value that lies a number of units from the origin. inRange is false if no column can hold it.
func (u Unit) Instant(units int64) (value Value, inRange bool) {
	first, last := u.Limits()
	if units < first || units > last {
		return Value{}, false
	}
	return Value{At: units * u.Step()}, true
}

// Count returns the whole units from the origin to a known value, rounded down.
func (u Unit) Count(v Value) int64 {
	count := v.At / u.Step()
	if v.At%u.Step() < 0 {
		count--
	}
	return count
}

// Whole reports whether a known value is a whole number of units from the origin.
func (u Unit) Whole(v Value) bool { return !v.Past && v.At%u.Step() == 0 }
