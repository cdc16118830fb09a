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

// Conventions are what a file cannot say about its own times.
type Conventions struct {
	// DateOrder is dmy, mdy or ymd, and UTCOffset is that of times without one. Either may be empty.
	DateOrder, UTCOffset string
	// OpenEnds makes a blank end infinity. InclusiveEnds makes an end the last day or instant of its period.
	OpenEnds, InclusiveEnds bool
}

// TimeColumn is a column that holds times.
type TimeColumn struct {
	Index int
	// End marks the end of a period, and Integer a column of whole numbers.
	End, Integer bool
}

// Times reads the times of a surveyed file.
type Times struct {
	Conventions
	// Unit is the coarsest of DAY, SECOND and MICROSECOND that holds every time, or else INTEGER.
	Unit timepoint.Unit
	// Rows is how many the file has.
	Rows int
	// Notes say how times are read.
	Notes []string

	order  dateOrder
	offset time.Duration
	epoch  time.Time
}

// survey is what one pass learns about the spelling of times.
type survey struct {
	*Times
	evidence                             orderEvidence
	zoned, unzoned                       Cell
	blanks, serials, shortYears, rounded Tally
}

// Survey reads every time once, to settle the unit and the order of dates. It fails if any is unreadable.
func (f *File) Survey(ctx context.Context, columns []TimeColumn, conventions Conventions) (_ *Times, err error) {
	s := survey{Times: &Times{Conventions: conventions, Unit: timepoint.Day, epoch: epoch1900}}
	if f.book != nil {
		s.epoch = f.book.epoch
	}
	if s.order = dateOrder(slices.Index(orderNames[:], strings.ToLower(s.DateOrder))); s.order < 0 && s.DateOrder != "" {
		return nil, fmt.Errorf("--date-order %q must be dmy, mdy or ymd", s.DateOrder)
	} else if s.offset, err = parseOffset(cmp.Or(s.UTCOffset, "Z")); err != nil {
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
	if err = cmp.Or(err, problems.Err()); err == nil && len(columns) > 0 {
		err = s.conclude()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", f.Name, err)
	}
	return s.Times, nil
}

func (s *survey) add(cell Cell, column TimeColumn) error {
	if cell.Value == "" {
		s.blanks.Add(cell.Line)
	}
	if _, plain, err := s.readPlain(cell.Value, column); plain {
		return err
	}
	spelt, err := spell(cell.Value, s.epoch)
	if err != nil {
		return err
	} else if s.order >= 0 && !spelt.fits[s.order] {
		return fmt.Errorf("is not a date with the %s", orderWords[s.order])
	}
	s.evidence.add(cell, spelt)
	if spelt.hasOffset {
		s.zoned = cmp.Or(s.zoned, cell)
	} else {
		s.unzoned = cmp.Or(s.unzoned, cell)
	}
	if clock := s.clockInUTC(spelt); clock%time.Second != 0 {
		s.Unit = timepoint.Microsecond
	} else if clock%day != 0 && s.Unit == timepoint.Day {
		s.Unit = timepoint.Second
	}
	if spelt.serial {
		s.serials.Add(cell.Line)
	}
	if spelt.shortYear {
		s.shortYears.Add(cell.Line)
	}
	if spelt.rounded {
		s.rounded.Add(cell.Line)
	}
	return nil
}

func (s *survey) conclude() (err error) {
	if s.order >= 0 {
		s.Notes = []string{fmt.Sprintf("Dates are %s, as --date-order says.", orderWords[s.order])}
	} else if s.order, s.Notes, err = s.evidence.settle(); err != nil {
		return err
	}
	if s.UTCOffset != "" {
		s.Notes = append(s.Notes, fmt.Sprintf("Times are converted to UTC, from %s where they have no offset.", s.UTCOffset))
	} else if s.zoned.Line != 0 && s.unzoned.Line != 0 {
		return fmt.Errorf("%s has a UTC offset, and %s has none: give the offset of those without, as in --utc-offset +00:00", s.zoned, s.unzoned)
	} else if s.zoned.Line != 0 {
		s.Notes = append(s.Notes, "Times are converted to UTC.")
	}
	blanks, ends := "A blank time or ? is unknown; --blank-end open makes a blank end mean still there.", "An end is not part of its period; --inclusive-end makes it so."
	if s.OpenEnds {
		blanks = "A blank end means still there. Any other blank time, or ?, is unknown."
	}
	if s.InclusiveEnds {
		ends = "An end is the last day or instant of its period."
	}
	s.Notes = slices.Concat(s.Notes,
		s.serials.Note(fmt.Sprintf("Numbers read as Excel's dates, with day 0 on %s", s.epoch.Format(time.DateOnly))),
		s.shortYears.Note(fmt.Sprintf("Years of two digits read as %d to %d", firstShortYear, firstShortYear+99)),
		s.rounded.Note("Rounded to a microsecond"),
		[]string{fmt.Sprintf("The unit of time is %s.", s.Unit), blanks, ends},
		s.blanks.Note("With a blank time"))
	return nil
}

func (t *Times) clockInUTC(s spelling) time.Duration {
	if s.hasOffset {
		return s.clock - s.offset
	}
	return s.clock - t.offset
}

// Point is a time as a half-open period has it.
type Point struct {
	timepoint.Value
	// added is how far an inclusive end was moved.
	added int64
}

// Unknown is a time of which nothing is known.
var Unknown = Point{Value: timepoint.Value{Kind: timepoint.Unknown, Name: timepoint.Fresh}}

// Stated is the time that the file gave.
func (p Point) Stated() timepoint.Value {
	p.At -= p.added
	return p.Value
}

// IsLastDay reports whether this is an inclusive end that takes in a whole day.
func (p Point) IsLastDay() bool { return p.added == timepoint.Day.Step() }

// Within returns the point for a column whose instants lie a step apart. An inclusive end on a step takes in that whole step.
func (p Point) Within(step int64) Point {
	if p.added > 0 && p.added < step && p.Stated().At%step == 0 {
		p.At, p.added = p.Stated().At+step, step
	}
	return p
}

// IsNamed reports whether this is an unknown that other cells can share.
func (p Point) IsNamed() bool { return p.Kind == timepoint.Unknown && p.Name != timepoint.Fresh }

// readPlain reads all that is not a date.
func (t *Times) readPlain(text string, column TimeColumn) (point Point, plain bool, err error) {
	if text == "" && column.End && t.OpenEnds {
		text = "infinity"
	}
	if point.Value, plain, err = timepoint.ParseSymbol(cmp.Or(text, timepoint.Fresh)); err != nil {
		return point, true, errors.New("is not an unknown: write ?, or ? and a name of up to 64 of a to z, digits, '_', '.' and ':'")
	} else if point.IsNamed() && column.End && t.InclusiveEnds {
		return point, true, errors.New("cannot be an inclusive end, since it has a name: write ?")
	} else if plain || !column.Integer {
		point.Name = strings.Clone(point.Name)
		return point, plain, nil
	}
	if point.At, err = strconv.ParseInt(text, 10, 64); err != nil || max(point.At, -point.At-1) >= timepoint.MaxInteger {
		return point, true, fmt.Errorf("is not a whole number within ±%s", terminal.Number(timepoint.MaxInteger-1))
	} else if column.End && t.InclusiveEnds {
		point.At, point.added = point.At+1, 1
	}
	return point, true, nil
}

// Read returns the time in a cell. Its errors go on from the cell's value.
func (t *Times) Read(text string, column TimeColumn) (Point, error) {
	point, plain, err := t.readPlain(text, column)
	if plain {
		return point, err
	}
	spelt, err := spell(text, t.epoch)
	if err != nil || !spelt.fits[t.order] {
		return point, cmp.Or(err, errNoSuchDay)
	}
	point.At = spelt.dates[t.order].Add(t.clockInUTC(spelt)).UnixMicro()
	if _, inRange := timepoint.Microsecond.Instant(point.At); !inRange {
		return point, errors.New("lies beyond the year 9999")
	} else if !column.End || !t.InclusiveEnds {
		return point, nil
	}
	if point.added = timepoint.Day.Step(); spelt.hasClock && t.Unit != timepoint.Integer {
		point.added = t.Unit.Step()
	}
	point.At += point.added
	if _, inRange := timepoint.Microsecond.Instant(point.At); !inRange {
		return Point{Value: timepoint.Value{Kind: timepoint.Infinity}}, nil
	}
	return point, nil
}
