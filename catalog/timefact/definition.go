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

// Definition is a granularity as CREATE GRANULARITY declared it. Its JSON is part of the stored format.
type Definition struct {
	// Base names the granularity from which this one is derived, in lower case. If it is empty, Ticks lists the ticks
	// of one period, each as one or more spans, and they repeat after INTERVAL Every Unit. Unit is empty if instants
	// are integers.
	Base  string   `json:"base,omitempty"`
	Every int64    `json:"every,omitempty"`
	Unit  string   `json:"unit,omitempty"`
	Ticks [][]Span `json:"ticks,omitempty"`
	// Except lists the spans that are left out of every tick, such as holidays.
	Except []Span `json:"except,omitempty"`
}

// Span is a half-open range of instants, as the texts of its start and its end.
type Span [2]string

func (s Span) String() string {
	start, end := sql.EscapeSpecialCharactersInComment(s[0]), sql.EscapeSpecialCharactersInComment(s[1])
	return "'" + start + "' TO '" + end + "'"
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
		every := strings.TrimSpace(fmt.Sprintf("EVERY %d %s", d.Every, d.Unit))
		text = every + " TICKS (" + strings.Join(ticks, ", ") + ")"
	}
	if d.Except != nil {
		text += " EXCEPT (" + joinSpans(d.Except, ", ") + ")"
	}
	return text
}

const (
	// The Gregorian calendar repeats, weekdays included, every 400 years. These are that cycle's months and days.
	monthsInCycle, daysInCycle = 4800, 146_097
	// maxSpans bounds the ranges in one period, after a monthly definition has been unrolled over the whole cycle.
	maxSpans = 500_000
)

// builder turns a definition into a granularity of some unit.
type builder struct {
	*Definition
	granularityID
	// written maps each range to the span that it came from, for error messages.
	written map[ranges.Range]Span
}

// build returns the ticks that the definition describes, measured in the wanted unit.
func (d *Definition) build(wanted granularityID, find Lookup) (*granularity.Granularity, error) {
	b := builder{d, wanted, map[ranges.Range]Span{}}
	g, err := b.build(find)
	if fault, is := errors.AsType[*granularity.RangeError](err); is {
		return nil, b.refuse(b.written[fault.Range].String() + " " + fault.Problem)
	}
	return g, err
}

func (b *builder) build(find Lookup) (*granularity.Granularity, error) {
	g, err := b.withoutExceptions(find)
	if err != nil {
		return nil, err
	}
	removed, err := b.rangesOf(b.Except, 0)
	if err != nil {
		return nil, err
	}
	return g.Except(ranges.Of(removed...))
}

func (b *builder) withoutExceptions(find Lookup) (*granularity.Granularity, error) {
	if b.Base == "" {
		return b.periodic()
	}
	base, err := find(b.Base)
	if err != nil {
		return nil, err
	}
	if base.ticks == nil {
		return nil, b.refuse("the ticks of " + b.Base + " are finer than the unit, " + b.unit.String())
	}
	return base.ticks, nil
}

func (b *builder) refuse(problem string) error {
	return sqlerr.BadValue.New("Incorrect granularity '%s': %s", b.name, sqlerr.Shorten(problem, 300))
}

// periodic builds a definition that has EVERY. Months differ in length, so a period of months is unrolled until the
// calendar repeats.
func (b *builder) periodic() (*granularity.Granularity, error) {
	period, months, repeats, err := b.period()
	if err != nil {
		return nil, err
	}

	var ticks [][]ranges.Range
	count := 0
	for repeat := range repeats {
		for _, spans := range b.Ticks {
			tick, err := b.rangesOf(spans, repeat*months)
			if err != nil {
				return nil, err
			}
			ticks = append(ticks, tick)
			count += len(tick)
			if count > maxSpans {
				problem := fmt.Sprintf("it has over %d ranges before it repeats, which is the limit", maxSpans)
				return nil, b.refuse(problem)
			}
		}

		// Validate the first period alone. A range that lies outside it is then reported as such, rather than as
		// overlapping its own repetition.
		if repeat == 0 && months > 0 {
			if _, err := granularity.Every(b.lengthOf(months, ticks), ticks...); err != nil {
				return nil, err
			}
		}
	}
	return granularity.Every(period, ticks...)
}

// lengthOf returns the length in units of some months, counted from the first instant of some ticks.
func (b *builder) lengthOf(months int64, ticks [][]ranges.Range) int64 {
	first := ticks[0][0].Low
	for _, tick := range ticks {
		for _, r := range tick {
			first = min(first, r.Low)
		}
	}
	return b.addMonths(first, months) - first
}

func (b *builder) addMonths(units, months int64) int64 {
	if months == 0 {
		return units
	}
	start := timepoint.Value{At: units * b.unit.Step()}.Time()
	return expression.TimeDelta{Months: months}.Add(start).UnixMicro() / b.unit.Step()
}

// period returns the number of units after which the ticks repeat exactly. If EVERY counts months, it also returns
// those months, and how many times they fit into the period. Otherwise months is 0 and repeats is 1.
func (b *builder) period() (units, months, repeats int64, err error) {
	if (b.Unit == "") != (b.unit == timepoint.Integer) {
		return 0, 0, 0, b.refuse(
			"EVERY takes a bare number under the unit INTEGER, and else a number and a unit, as in EVERY 1 WEEK")
	}

	length := Interval{Micros: big.NewRat(b.Every, 1)}
	if b.Unit != "" {
		length, _ = IntervalOf(length.Micros, b.Unit)
	}
	repeats = 1
	if length.Months > 0 {
		divisor := new(big.Int).GCD(nil, nil, big.NewInt(monthsInCycle), big.NewInt(length.Months))
		repeats = monthsInCycle / divisor.Int64()
		length, _ = IntervalOf(big.NewRat(length.Months*repeats/monthsInCycle*daysInCycle, 1), "DAY")
		months = monthsIn[strings.ToUpper(b.Unit)] * b.Every
	}

	switch count := new(big.Rat).Quo(length.Micros, big.NewRat(b.unit.Step(), 1)); {
	case !count.IsInt():
		return 0, 0, 0, b.refuse("its period is finer than the unit, " + b.unit.String())
	case count.Sign() <= 0 || length.Micros.Num().BitLen() > 58:
		return 0, 0, 0, b.refuse("its period must be positive, and repeat within 9,000 years or 2^58 units")
	default:
		return count.Num().Int64(), months, repeats, nil
	}
}

// rangesOf converts spans to ranges of units, after moving them forward by some months.
func (b *builder) rangesOf(spans []Span, months int64) ([]ranges.Range, error) {
	list := make([]ranges.Range, len(spans))
	for i, span := range spans {
		start, err := b.parseEndpoint(span, span[0])
		if err != nil {
			return nil, err
		}
		end, err := b.parseEndpoint(span, span[1])
		if err != nil {
			return nil, err
		}

		list[i] = ranges.Range{Low: b.addMonths(b.unit.Count(start), months), High: b.lastInstant(end, months)}
		if list[i].Low > list[i].High {
			return nil, b.refuse(span.String() + " is empty" + whenRepeated(months))
		}
		b.written[list[i]] = span
	}
	return list, nil
}

func (b *builder) parseEndpoint(span Span, text string) (timepoint.Value, error) {
	value, err := b.unit.Parse(context.Background(), text)
	_, inRange := b.unit.Instant(b.unit.Count(value))
	if err != nil || value.Kind != timepoint.Known || !inRange {
		return value, b.refuse(span.String() + " is not a range of known instants")
	}
	if !b.unit.Whole(value) {
		return value, b.refuse(span.String() + " is finer than the unit, " + b.unit.String())
	}
	return value, nil
}

// lastInstant returns the last instant of a span with the given end, after the span has moved by some months.
func (b *builder) lastInstant(end timepoint.Value, months int64) int64 {
	units := b.unit.Count(end)
	if months > 0 && end.Time().Day() > 1 {
		// Move the last instant rather than the end. An end on the 29th would become the 28th in February, and the
		// span would lose that day.
		return b.addMonths(units-1, months)
	}
	return b.addMonths(units, months) - 1
}

func whenRepeated(months int64) string {
	if months == 0 {
		return ""
	}
	return " in a shorter month"
}
