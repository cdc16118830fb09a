package chrono

import "time"

// DaysInMonth returns 31 for the month zero. In MySQL the year zero is not a leap year.
func DaysInMonth(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) && year != 0 {
		return 29
	}
	return [...]int{31, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month]
}

// DayNumber returns what TO_DAYS does: 0000-01-01 is day 1.
func (v Value) DayNumber() int64 {
	number := v.DateOnly().Go().Unix()/secondsPerDay + unixEpochDay
	if v.Year == 0 && v.Month <= 2 {
		return number + 1 // Go's year zero has a leap day.
	}
	return number
}

// FromDayNumber undoes [Value.DayNumber] for the years 1 to 9999.
func FromDayNumber(number int64) (_ Value, inRange bool) {
	const first, last = 366, 3_652_424
	if number < first || number > last {
		return Value{}, false
	}
	return FromGo(time.Unix((number-unixEpochDay)*secondsPerDay, 0)).DateOnly(), true
}

// Micros returns the length of a TIME, or the distance of a complete date from the start of day 0.
func (v Value) Micros() int64 {
	if v.Kind == Time {
		return v.Clock.Microseconds()
	}
	return v.DayNumber()*microsPerDay + v.Clock.Microseconds()
}

// Weekday returns 0 for Monday and 6 for Sunday.
func (v Value) Weekday() int { return int((v.DayNumber() + 5) % 7) }

// DayOfYear counts from 1.
func (v Value) DayOfYear() int { return int(v.DayNumber()-newYear(v.Year).DayNumber()) + 1 }

func newYear(year int) Value { return Value{Year: year, Month: 1, Day: 1} }

// The bits of the mode of WEEK.
const (
	// WeekFromMonday starts weeks on Monday, and not on Sunday.
	WeekFromMonday = 1 << iota
	// WeekOfOwnYear gives the days around New Year a week of the neighbouring year, and never week 0.
	WeekOfOwnYear
	// weekOtherStart swaps the two rules for week 1. Without it, that is the first week with four days in the year if
	// weeks start on Monday, and otherwise the first whole week.
	weekOtherStart

	// ISOWeek is the mode of ISO 8601.
	ISOWeek = WeekFromMonday | WeekOfOwnYear
)

// Week returns the week of a complete date, and the year that this week belongs to.
func (v Value) Week(mode int) (year, week int) {
	number := v.DayNumber()
	year = v.Year
	if mode&WeekOfOwnYear != 0 && number < startOfWeekOne(year, mode) {
		year--
	} else if mode&WeekOfOwnYear != 0 && number >= startOfWeekOne(year+1, mode) {
		year++
	}
	return year, int(number-startOfWeekOne(year, mode)+7) / 7
}

// startOfWeekOne returns a day number.
func startOfWeekOne(year, mode int) int64 {
	first := newYear(year)
	fromMonday := mode&WeekFromMonday != 0
	daysIntoWeek := int64(first.Weekday())
	if !fromMonday {
		daysIntoWeek = (daysIntoWeek + 1) % 7
	}

	start := first.DayNumber() - daysIntoWeek
	fourDaysSuffice := fromMonday == (mode&weekOtherStart == 0)
	if daysIntoWeek == 0 || fourDaysSuffice && daysIntoWeek < 4 {
		return start
	}
	return start + 7
}

// MonthsUntil returns the whole months from one complete date to another.
func (v Value) MonthsUntil(end Value) int64 {
	if end.Micros() < v.Micros() {
		return -end.MonthsUntil(v)
	}
	months := (end.Year-v.Year)*12 + end.Month - v.Month
	if end.Day < v.Day || end.Day == v.Day && end.Clock < v.Clock {
		months--
	}
	return int64(months)
}
