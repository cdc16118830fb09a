package sheet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// Conventions are the user's statements about a file's times, for what the file itself cannot show.
type Conventions struct {
	// DateOrder is dmy, mdy or ymd. If it is empty, the file's dates must decide it.
	DateOrder string
	// UTCOffset, if it is not empty, applies to the times that have no offset of their own.
	UTCOffset string
	// OpenEnds makes a blank end mean infinity instead of an unknown.
	OpenEnds bool
	// InclusiveEnds makes an end the last day or instant of its period, instead of the first after it.
	InclusiveEnds bool
}

// TimeColumn is a column that holds times.
type TimeColumn struct {
	Index int
	// End marks the end of a period, and Integer a column of whole numbers.
	End, Integer bool
}

// Times converts the time cells of a file. [File.Survey] returns it.
type Times struct {
	Conventions
	// Unit is INTEGER for whole numbers, and otherwise the coarsest of DAY, SECOND and MICROSECOND that holds every
	// time.
	Unit timepoint.Unit
	// Rows is the number of rows in the file.
	Rows int
	// Notes are sentences that say how the times are read.
	Notes []string

	// order is negative until it is decided.
	order  dateOrder
	offset time.Duration
	epoch  time.Time
}

// timeSurvey collects what one pass over a file learns about how its times are written.
type timeSurvey struct {
	*Times
	evidence orderEvidence
	// zoned is the first cell with a UTC offset, and unzoned the first without.
	zoned, unzoned                             Cell
	blanks, serialNumbers, shortYears, rounded Tally
}

// Survey reads every time in the columns, to decide the unit and the order of dates. It fails if any is unreadable.
func (f *File) Survey(ctx context.Context, columns []TimeColumn, conventions Conventions) (_ *Times, err error) {
	s := timeSurvey{Times: &Times{Conventions: conventions, Unit: timepoint.Day, epoch: epoch1900}}
	if f.book != nil {
		s.epoch = f.book.epoch
	}
	s.order = dateOrder(slices.Index(orderNames[:], strings.ToLower(s.DateOrder)))
	if s.order < 0 && s.DateOrder != "" {
		return nil, fmt.Errorf("--date-order %q must be dmy, mdy or ymd", s.DateOrder)
	}
	s.offset, err = parseOffset(cmp.Or(s.UTCOffset, "Z"))
	if err != nil {
		return nil, fmt.Errorf("--utc-offset %q must be like +01:00, -0500 or Z", s.UTCOffset)
	}

	var problems Problems
	err = f.Each(ctx, "Reading", func(row Row) error {
		s.Rows++
		for _, column := range columns {
			cell := f.Cell(row, column.Index)
			if err := s.add(cell, column); err != nil {
				problems.Add(cell, err)
			}
		}
		return nil
	})
	if slices.ContainsFunc(columns, func(column TimeColumn) bool { return column.Integer }) {
		s.Unit = timepoint.Integer
	}

	err = cmp.Or(err, problems.Err())
	if err == nil && len(columns) > 0 {
		err = s.finish()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", f.Name, err)
	}
	return s.Times, nil
}

// add notes what one cell reveals.
func (s *timeSurvey) add(cell Cell, column TimeColumn) error {
	if cell.Value == "" {
		s.blanks.Add(cell.Line)
	}
	if _, handled, err := s.readNonDate(cell.Value, column); handled {
		return err
	}
	parsed, err := parseTime(cell.Value, s.epoch)
	if err != nil {
		return err
	}
	if s.order >= 0 && !parsed.valid[s.order] {
		return fmt.Errorf("is not a date with the %s", orderWords[s.order])
	}

	s.evidence.add(cell, parsed)
	if parsed.hasOffset {
		s.zoned = cmp.Or(s.zoned, cell)
	} else {
		s.unzoned = cmp.Or(s.unzoned, cell)
	}
	if clock := s.clockInUTC(parsed); clock%time.Second != 0 {
		s.Unit = timepoint.Microsecond
	} else if clock%day != 0 && s.Unit == timepoint.Day {
		s.Unit = timepoint.Second
	}
	if parsed.serial {
		s.serialNumbers.Add(cell.Line)
	}
	if parsed.shortYear {
		s.shortYears.Add(cell.Line)
	}
	if parsed.rounded {
		s.rounded.Add(cell.Line)
	}
	return nil
}

// finish decides the order of dates, checks that UTC offsets are used consistently, and writes the notes.
func (s *timeSurvey) finish() (err error) {
	if s.order >= 0 {
		s.Notes = []string{fmt.Sprintf("Dates are %s, as --date-order says.", orderWords[s.order])}
	} else {
		s.order, s.Notes, err = s.evidence.decide()
		if err != nil {
			return err
		}
	}

	switch {
	case s.UTCOffset != "":
		note := fmt.Sprintf("Times are converted to UTC, from %s where they have no offset.", s.UTCOffset)
		s.Notes = append(s.Notes, note)
	case s.zoned.Line != 0 && s.unzoned.Line != 0:
		return fmt.Errorf("%s has a UTC offset, and %s has none: "+
			"give the offset of those without, as in --utc-offset +00:00", s.zoned, s.unzoned)
	case s.zoned.Line != 0:
		s.Notes = append(s.Notes, "Times are converted to UTC.")
	}

	blanks := "A blank time or ? is unknown; --blank-end open makes a blank end mean still there."
	if s.OpenEnds {
		blanks = "A blank end means still there. Any other blank time, or ?, is unknown."
	}
	ends := "An end is not part of its period; --inclusive-end makes it so."
	if s.InclusiveEnds {
		ends = "An end is the last day or instant of its period."
	}
	epoch := s.epoch.Format(time.DateOnly)
	s.Notes = slices.Concat(s.Notes,
		s.serialNumbers.Note(fmt.Sprintf("Numbers read as Excel's dates, with day 0 on %s", epoch)),
		s.shortYears.Note(fmt.Sprintf("Years of two digits read as %d to %d", firstShortYear, firstShortYear+99)),
		s.rounded.Note("Rounded to a microsecond"),
		[]string{fmt.Sprintf("The unit of time is %s.", s.Unit), blanks, ends},
		s.blanks.Note("With a blank time"))
	return nil
}

// clockInUTC returns the time of day in UTC. It may be negative, or more than a day.
func (t *Times) clockInUTC(parsed parsedTime) time.Duration {
	if parsed.hasOffset {
		return parsed.clock - parsed.offset
	}
	return parsed.clock - t.offset
}

// Point is the start or the end of a half-open period. An inclusive end has been moved to the first instant after it.
type Point struct {
	timepoint.Value
	// added is how far an inclusive end was moved.
	added int64
}

// Unknown is an unknown without a name, which no other cell shares.
var Unknown = Point{Value: timepoint.Value{Kind: timepoint.Unknown, Name: timepoint.Fresh}}

// Stated returns the time as the file gave it, before an inclusive end was moved.
func (p Point) Stated() timepoint.Value {
	p.At -= p.added
	return p.Value
}

// IsLastDay reports whether this is an inclusive end that includes a whole day.
func (p Point) IsLastDay() bool { return p.added == timepoint.Day.Step() }

// Within adapts the point to a column whose instants lie step apart. An inclusive end that was stated on such an
// instant is moved to the next.
func (p Point) Within(step int64) Point {
	if p.added > 0 && p.added < step && p.Stated().At%step == 0 {
		p.At, p.added = p.Stated().At+step, step
	}
	return p
}

// IsNamed reports whether this is an unknown that other cells can share.
func (p Point) IsNamed() bool { return p.Kind == timepoint.Unknown && p.Name != timepoint.Fresh }

// readNonDate reads a blank, an unknown, an infinity, or any cell of an integer column. For other cells, handled is
// false.
func (t *Times) readNonDate(text string, column TimeColumn) (point Point, handled bool, err error) {
	if text == "" && column.End && t.OpenEnds {
		text = "infinity"
	}
	isInclusiveEnd := column.End && t.InclusiveEnds

	value, isSymbol, err := timepoint.ParseSymbol(cmp.Or(text, timepoint.Fresh))
	point.Value = value
	switch {
	case err != nil:
		return point, true, errors.New(
			"is not an unknown: write ?, or ? and a name of up to 64 of a to z, digits, '_', '.' and ':'")
	case point.IsNamed() && isInclusiveEnd:
		return point, true, errors.New("cannot be an inclusive end, since it has a name: write ?")
	case isSymbol || !column.Integer:
		point.Name = strings.Clone(point.Name) // Otherwise the name keeps its whole record in memory.
		return point, isSymbol, nil
	}

	point.At, err = strconv.ParseInt(text, 10, 64)
	if err != nil || max(point.At, -point.At-1) >= timepoint.MaxInteger {
		return point, true, fmt.Errorf("is not a whole number within ±%s", terminal.Number(timepoint.MaxInteger-1))
	}
	if isInclusiveEnd {
		point.At++
		point.added = 1
	}
	return point, true, nil
}

// Read returns the time in a cell.
func (t *Times) Read(text string, column TimeColumn) (Point, error) {
	point, handled, err := t.readNonDate(text, column)
	if handled {
		return point, err
	}
	parsed, err := parseTime(text, t.epoch)
	if err != nil || !parsed.valid[t.order] {
		return point, cmp.Or(err, errNoSuchDay)
	}
	point.At = parsed.dates[t.order].Add(t.clockInUTC(parsed)).UnixMicro()
	if _, inRange := timepoint.Microsecond.Instant(point.At); !inRange {
		return point, errors.New("lies beyond the year 9999")
	}
	if !column.End || !t.InclusiveEnds {
		return point, nil
	}

	// An inclusive end moves on by a day, or by one unit if it has a time of day.
	point.added = timepoint.Day.Step()
	if parsed.hasClock && t.Unit != timepoint.Integer {
		point.added = t.Unit.Step()
	}
	point.At += point.added
	if _, inRange := timepoint.Microsecond.Instant(point.At); !inRange {
		return Point{Value: timepoint.Value{Kind: timepoint.Infinity}}, nil
	}
	return point, nil
}
