package timepoint

import (
	"context"
	"regexp"

	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// datalogCalendar parses and formats the times of a Datalog program. Datalog constants have no types, so only a text
// that is a complete date counts as a time.
type datalogCalendar struct {
	unit Unit
	// mixedPrecision says that the unit was inferred from dates that do not agree on one.
	mixedPrecision bool
}

var fullDate = regexp.MustCompile(`^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?$`)

// Calendar returns the Datalog calendar of a unit, or nil for Integer. For Unstated it infers the unit from the most
// precise date among the given texts.
func (u Unit) Calendar(texts []string) datalog.Calendar {
	if u == Integer {
		return nil
	}
	if u != Unstated {
		return datalogCalendar{unit: u}
	}

	finest, seen := Day, map[Unit]bool{}
	for _, text := range texts {
		if groups := fullDate.FindStringSubmatch(text); groups != nil {
			precision := precisionOf(groups)
			seen[precision] = true
			finest = max(finest, precision)
		}
	}
	return datalogCalendar{unit: finest, mixedPrecision: len(seen) > 1}
}

// precisionOf returns the unit of a date, given the groups that fullDate matched in it.
func precisionOf(groups []string) Unit {
	timeOfDay, fraction := groups[1], groups[3]
	switch {
	case fraction != "":
		return Microsecond
	case timeOfDay != "":
		return Second
	default:
		return Day
	}
}

func (c datalogCalendar) HasUnit() bool { return !c.mixedPrecision }

func (c datalogCalendar) Parse(text string) (units, fraction int64, isTime bool) {
	if !fullDate.MatchString(text) {
		return 0, 0, false
	}
	value, err := c.unit.Parse(context.Background(), text)
	units = c.unit.Count(value)
	return units, value.At - units*c.unit.Step(), err == nil && !value.Past
}

func (c datalogCalendar) Format(units int64) (text string, inRange bool) {
	value, inRange := c.unit.Instant(units)
	return c.unit.Format(value), inRange
}
