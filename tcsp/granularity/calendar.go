package granularity

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

const (
	day = 24 * time.Hour
	// The Gregorian calendar repeats, weekdays included, after 400 years.
	daysInCycle = 146_097
)

// calendarType defines a granularity of whole days.
type calendarType struct {
	name string
	// days is the length of the period.
	days int
	// begins reports whether a date ends the tick before it, and includes whether a date lies in a tick.
	begins, includes func(time.Time) bool
}

func always(time.Time) bool           { return true }
func isMonday(date time.Time) bool    { return date.Weekday() == time.Monday }
func beginsMonth(date time.Time) bool { return date.Day() == 1 }
func isWeekday(date time.Time) bool   { return !isWeekend(date) }
func isWeekend(date time.Time) bool {
	return date.Weekday() == time.Saturday || date.Weekday() == time.Sunday
}

func beginsQuarter(date time.Time) bool { return beginsMonth(date) && date.Month()%3 == 1 }
func beginsYear(date time.Time) bool    { return date.YearDay() == 1 }

var (
	clockNames    = []string{"second", "minute", "hour"}
	clockLengths  = []time.Duration{time.Second, time.Minute, time.Hour}
	calendarTypes = []calendarType{
		{"day", 1, always, always},
		{"week", 7, isMonday, always},
		{"month", daysInCycle, beginsMonth, always},
		{"quarter", daysInCycle, beginsQuarter, always},
		{"year", daysInCycle, beginsYear, always},
		{"business_day", 7, always, isWeekday},
		{"business_week", 7, isMonday, isWeekday},
		{"business_month", daysInCycle, beginsMonth, isWeekday},
		{"weekend", 7, isMonday, isWeekend},
	}
)

// CalendarNames lists the granularities that [Calendar] knows.
func CalendarNames() []string {
	names := slices.Clone(clockNames)
	for _, typ := range calendarTypes {
		names = append(names, typ.name)
	}
	return names
}

// Calendar returns a granularity of the Gregorian calendar, for instants that count units since the start of 1970.
// Weeks begin on Monday, and business days are Monday to Friday. The unit must divide the ticks, and be at least a
// microsecond. Granularities based on months or years take a few milliseconds to build.
func Calendar(name string, unit time.Duration) (*Granularity, error) {
	length := day
	if at := slices.Index(clockNames, name); at >= 0 {
		length = clockLengths[at]
	}
	at := slices.IndexFunc(calendarTypes, func(typ calendarType) bool { return typ.name == name })
	switch {
	case at < 0 && length == day:
		names := strings.Join(CalendarNames(), ", ")
		return nil, fmt.Errorf("'%.64s' is no granularity of the calendar: use %s", name, names)
	case unit < time.Microsecond || length%unit != 0:
		return nil, fmt.Errorf("the ticks of %s are not whole units of %v", name, unit)
	case at < 0:
		return Every(int64(length/unit), []ranges.Range{{High: int64(length/unit) - 1}})
	}
	return calendarTypes[at].build(int64(day / unit))
}

// build walks through the days of one period, and groups them into ticks.
func (c calendarType) build(unitsPerDay int64) (*Granularity, error) {
	// This date is a Monday and begins a year, so no tick spans the start of the period.
	first := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	var ticks [][]ranges.Range
	inTick := false
	for n := range c.days {
		date := first.AddDate(0, 0, n)
		inTick = inTick && !c.begins(date)
		if !c.includes(date) {
			continue
		}
		if !inTick {
			inTick = true
			ticks = append(ticks, nil)
		}

		start := date.Unix() / int64(day.Seconds()) * unitsPerDay
		tick := &ticks[len(ticks)-1]
		if last := len(*tick) - 1; last >= 0 && (*tick)[last].High+1 == start {
			(*tick)[last].High += unitsPerDay
		} else {
			*tick = append(*tick, ranges.Range{Low: start, High: start + unitsPerDay - 1})
		}
	}
	return Every(int64(c.days)*unitsPerDay, ticks...)
}
