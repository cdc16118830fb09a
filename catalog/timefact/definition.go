package timefact

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Definition is a user's granularity, as it was written. Its JSON is part of the stored format.
type Definition struct {
	// Base names another granularity, in lower case. Without one, Ticks repeat every so many of a unit of INTERVAL, which
	// is empty for instants that are integers.
	Base  string   `json:"base,omitempty"`
	Every int64    `json:"every,omitempty"`
	Unit  string   `json:"unit,omitempty"`
	Ticks [][]Span `json:"ticks,omitempty"`
	// Except removes instants.
	Except []Span `json:"except,omitempty"`
}

// Span is the text of an instant, and of the first one after it that is not meant.
type Span [2]string

func (s Span) String() string {
	return "'" + sql.EscapeSpecialCharactersInComment(s[0]) + "' TO '" + sql.EscapeSpecialCharactersInComment(s[1]) + "'"
}

func joinSpans(spans []Span, separator string) string {
	texts := make([]string, len(spans))
	for i, span := range spans {
		texts[i] = span.String()
	}
	return strings.Join(texts, separator)
}

// String returns what follows the name in CREATE GRANULARITY.
func (d *Definition) String() string {
	text := "AS " + sql.DefaultMySQLSchemaFormatter.QuoteIdentifier(d.Base)
	if d.Base == "" {
		ticks := make([]string, len(d.Ticks))
		for i, tick := range d.Ticks {
			ticks[i] = joinSpans(tick, " AND ")
		}
		text = strings.TrimSpace(fmt.Sprintf("EVERY %d %s", d.Every, d.Unit)) + " TICKS (" + strings.Join(ticks, ", ") + ")"
	}
	if d.Except != nil {
		text += " EXCEPT (" + joinSpans(d.Except, ", ") + ")"
	}
	return text
}

const (
	// Months and weekdays repeat after so many months, which are so many days.
	monthsInCycle, daysInCycle = 4800, 146_097
	// maxSpans bounds the ranges of one period, once months are spelled out over their cycle.
	maxSpans = 500_000
)

// maker turns a definition into a granularity of some unit.
type maker struct {
	*Definition
	inUnit
	// written holds the span that each range came from.
	written map[ranges.Range]Span
}

func (d *Definition) make(wanted inUnit, find Lookup) (g *granularity.Granularity, err error) {
	m := maker{d, wanted, map[ranges.Range]Span{}}
	if d.Base == "" {
		g, err = m.repeated()
	} else if base, findErr := find(d.Base); findErr != nil {
		return nil, findErr
	} else if g = base.ticks; g == nil {
		return nil, m.refuse("the ticks of " + d.Base + " are finer than the unit, " + m.unit.String())
	}
	var removed []ranges.Range
	if err == nil {
		removed, err = m.rangesOf(d.Except, 0)
	}
	if err == nil {
		g, err = g.Except(ranges.Of(removed...))
	}
	if fault, is := errors.AsType[*granularity.RangeError](err); is {
		return nil, m.refuse(m.written[fault.Range].String() + " " + fault.Problem)
	}
	return g, err
}

func (m *maker) refuse(problem string) error {
	return sqlerr.BadValue.New("Incorrect granularity '%s': %s", m.name, sqlerr.Shorten(problem, 300))
}

func (m *maker) repeated() (*granularity.Granularity, error) {
	period, months, repeats, err := m.period()
	if err != nil {
		return nil, err
	}
	var ticks [][]ranges.Range
	count := 0
	for repeat := range repeats {
		for _, spans := range m.Ticks {
			tick, err := m.rangesOf(spans, repeat*months)
			if ticks, count = append(ticks, tick), count+len(tick); err != nil {
				return nil, err
			} else if count > maxSpans {
				return nil, m.refuse(fmt.Sprintf("it has over %d ranges before it repeats, which is the limit", maxSpans))
			}
		}
		// Here a range that lies outside the period is still named as such, and not as overlapping its own repetition.
		if repeat == 0 && months > 0 {
			if _, err := granularity.Every(m.lengthOf(months, ticks), ticks...); err != nil {
				return nil, err
			}
		}
	}
	return granularity.Every(period, ticks...)
}

// lengthOf returns the units in so many months from the first instant of some ticks.
func (m *maker) lengthOf(months int64, ticks [][]ranges.Range) int64 {
	first := ticks[0][0].Low
	for _, tick := range ticks {
		for _, r := range tick {
			first = min(first, r.Low)
		}
	}
	return m.later(first, months) - first
}

func (m *maker) later(units, months int64) int64 {
	if months == 0 {
		return units
	}
	return expression.TimeDelta{Months: months}.Add(timepoint.Value{At: units * m.unit.Step()}.Time()).UnixMicro() / m.unit.Step()
}

// period returns the units after which all repeats. If EVERY counts months, it also returns how many, and how often they fit.
func (m *maker) period() (units, months, repeats int64, err error) {
	if (m.Unit == "") != (m.unit == timepoint.Integer) {
		return 0, 0, 0, m.refuse("EVERY takes a bare number under the unit INTEGER, and else a number and a unit, as in EVERY 1 WEEK")
	}
	length := Interval{Micros: big.NewRat(m.Every, 1)}
	if m.Unit != "" {
		length, _ = IntervalOf(length.Micros, m.Unit)
	}
	if repeats = 1; length.Months > 0 {
		repeats = monthsInCycle / new(big.Int).GCD(nil, nil, big.NewInt(monthsInCycle), big.NewInt(length.Months)).Int64()
		length, _ = IntervalOf(big.NewRat(length.Months*repeats/monthsInCycle*daysInCycle, 1), "DAY")
		months = monthsIn[strings.ToUpper(m.Unit)] * m.Every
	}
	switch count := new(big.Rat).Quo(length.Micros, big.NewRat(m.unit.Step(), 1)); {
	case !count.IsInt():
		return 0, 0, 0, m.refuse("its period is finer than the unit, " + m.unit.String())
	case count.Sign() <= 0 || length.Micros.Num().BitLen() > 58:
		return 0, 0, 0, m.refuse("its period must be positive, and repeat within 9,000 years or 2^58 units")
	default:
		return count.Num().Int64(), months, repeats, nil
	}
}

// rangesOf reads spans, and moves them on by some months.
func (m *maker) rangesOf(spans []Span, months int64) ([]ranges.Range, error) {
	list := make([]ranges.Range, len(spans))
	for i, span := range spans {
		var ends [2]int64
		for side, text := range span {
			value, err := m.unit.Parse(context.Background(), text)
			if _, inRange := m.unit.Instant(m.unit.Count(value)); err != nil || value.Kind != timepoint.Known || !inRange {
				return nil, m.refuse(span.String() + " is not a range of known instants")
			} else if !m.unit.Whole(value) {
				return nil, m.refuse(span.String() + " is finer than the unit, " + m.unit.String())
			}
			if units := m.unit.Count(value); side == 1 && months > 0 && value.Time().Day() > 1 {
				ends[side] = m.later(units-1, months) + 1 // The end follows the range's last instant, so that the 28th is kept in February.
			} else {
				ends[side] = m.later(units, months)
			}
		}
		if list[i] = (ranges.Range{Low: ends[0], High: ends[1] - 1}); ends[0] >= ends[1] {
			return nil, m.refuse(span.String() + " is empty" + whenRepeated(months))
		}
		m.written[list[i]] = span
	}
	return list, nil
}

func whenRepeated(months int64) string {
	if months == 0 {
		return ""
	}
	return " in a shorter month"
}
