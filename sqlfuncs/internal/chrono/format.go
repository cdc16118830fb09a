package chrono

import (
	"strconv"
	"strings"
	"time"
)

// Format fills in a layout of DATE_FORMAT. It fails if the value lacks what the layout asks for, as a TIME lacks the
// name of a month.
func (v Value) Format(layout string) (_ string, valid bool) {
	var text strings.Builder
	if v.Clock < 0 {
		text.WriteByte('-')
	}
	for i := 0; i < len(layout); i++ {
		if layout[i] != '%' || i+1 == len(layout) {
			text.WriteByte(layout[i])
			continue
		}
		i++
		field, valid := v.formatField(layout[i : i+1])
		if !valid {
			return "", false
		}
		text.WriteString(field)
	}
	return text.String(), true
}

func (v Value) formatField(specifier string) (_ string, valid bool) {
	hourOf12 := (v.Hour()+11)%12 + 1
	switch specifier {
	case "Y":
		return padded(v.Year, 4), true
	case "y":
		return padded(v.Year%100, 2), true
	case "m":
		return padded(v.Month, 2), true
	case "c":
		return padded(v.Month, 1), true
	case "M":
		return time.Month(v.Month).String(), v.Month != 0
	case "b":
		return time.Month(v.Month).String()[:3], v.Month != 0
	case "d":
		return padded(v.Day, 2), true
	case "e":
		return padded(v.Day, 1), true
	case "D":
		return ordinal(v.Day), v.Kind != Time
	case "H":
		return padded(v.Hour(), 2), true
	case "k":
		return padded(v.Hour(), 1), true
	case "h", "I":
		return padded(hourOf12, 2), true
	case "l":
		return padded(hourOf12, 1), true
	case "i":
		return padded(v.Minute(), 2), true
	case "S", "s":
		return padded(v.Second(), 2), true
	case "f":
		return padded(v.Microsecond(), MaxDigits), true
	case "p":
		return [...]string{"AM", "PM"}[v.Hour()%24/12], true
	case "r":
		return Value{Clock: v.Clock.Abs()}.Format("%h:%i:%s %p")
	case "T":
		return Value{Clock: v.Clock.Abs()}.Format("%H:%i:%s")
	case "W", "a", "w", "j", "U", "u", "V", "v", "X", "x":
		if !v.IsComplete() {
			return "", false
		}
		return v.formatCalendarField(specifier), true
	}
	return specifier, true
}

// formatCalendarField formats a field that only a complete date has.
func (v Value) formatCalendarField(specifier string) string {
	weekday := time.Weekday((v.Weekday() + 1) % 7)
	switch specifier {
	case "W":
		return weekday.String()
	case "a":
		return weekday.String()[:3]
	case "w":
		return padded(int(weekday), 1)
	case "j":
		return padded(v.DayOfYear(), 3)
	case "X", "x":
		year, _ := v.Week(WeekOfOwnYear | strings.Index("Xx", specifier))
		return padded(year, 4)
	}
	_, week := v.Week(strings.Index("UuVv", specifier)) // These stand for the modes 0 to 3.
	return padded(week, 2)
}

func padded(number, width int) string {
	digits := strconv.Itoa(number)
	return strings.Repeat("0", max(0, width-len(digits))) + digits
}

func ordinal(number int) string {
	suffix := "th"
	if last := number % 10; last <= 3 && number/10 != 1 {
		suffix = [...]string{"th", "st", "nd", "rd"}[last]
	}
	return strconv.Itoa(number) + suffix
}
