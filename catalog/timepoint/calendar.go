package timepoint

import (
	"context"
	"regexp"

	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// calendar spells the times of a Datalog program. There data is not typed, so only a date in full is one.
type calendar struct {
	unit  Unit
	mixed bool
}

var fullDate = regexp.MustCompile(`^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?$`)

// Calendar returns the one of a unit, which is nil for Integer. For Unstated it takes the unit that the given texts show.
func (u Unit) Calendar(texts []string) datalog.Calendar {
	if u == Integer {
		return nil
	} else if u != Unstated {
		return calendar{unit: u}
	}
	shown := map[Unit]bool{}
	for _, text := range texts {
		if parts := fullDate.FindStringSubmatch(text); parts != nil {
			shown[precisionOf(parts)], u = true, max(u, precisionOf(parts))
		}
	}
	return calendar{unit: max(u, Day), mixed: len(shown) > 1}
}

func precisionOf(date []string) Unit {
	if date[3] != "" {
		return Microsecond
	} else if date[1] != "" {
		return Second
	}
	return Day
}

func (c calendar) HasUnit() bool { return !c.mixed }

func (c calendar) Parse(text string) (units, fraction int64, isTime bool) {
	if !fullDate.MatchString(text) {
		return 0, 0, false
	}
	value, err := c.unit.Parse(context.Background(), text)
	units = c.unit.Count(value)
	return units, value.At - units*c.unit.Step(), err == nil && !value.Past
}

func (c calendar) Format(units int64) (text string, inRange bool) {
	value, inRange := c.unit.Instant(units)
	return c.unit.Format(value), inRange
}
