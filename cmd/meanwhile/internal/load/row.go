package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// The server's limit on a transaction, and generous estimates of what it counts for a row or an index entry, and for
// a cell besides its text.
const (
	// transactionBytes is the server's default limit on the size of a transaction.
	transactionBytes = 256 << 20
	// These are generous estimates of what the server counts for a row or an index entry, and for a cell beside its
	// text.
	entryBytes = 96
	cellBytes  = 8
)

var (
	errUnnamed  = errors.New("is in a column that has no name: give it one in the header")
	errInverted = errors.New(
		"is not after the row's start: correct it, or give --loosen-inverted to store it as unknown")
	errTooLarge = fmt.Errorf("the rows are too many for one transaction of %d MB: "+
		"split the file, or load it into a new table with --create", transactionBytes>>20)
)

// validateRows reads the whole file, and reports every failure that can be foreseen without the server. For a new table
// it also returns the profile of each column.
func (l *loader) validateRows(ctx context.Context, t table) ([]columnProfile, error) {
	profiles, size := make([]columnProfile, len(l.columns)), 0
	var problems sheet.Problems
	err := l.file.Each(ctx, "Checking", func(row sheet.Row) error {
		values := l.literals(row, &problems)
		if l.Create {
			for i, c := range l.columns {
				profiles[i].add(row.Cells[c.source.Index])
			}
			return nil
		}
		size += l.estimateBytes(values, t)
		if size > transactionBytes {
			return fmt.Errorf("from line %d, %w", row.Line, errTooLarge)
		}
		return nil
	})
	if err := cmp.Or(err, problems.Err()); err != nil {
		return nil, fmt.Errorf("cannot import %s (%s): %w", l.file.Name, terminal.Count(l.times.Rows, "row"), err)
	}
	return profiles, nil
}

// estimateBytes estimates what a row adds to a transaction. That lets a file that is too large fail at once, instead of
// after the long time that the server would take to reach its limit.
func (l *loader) estimateBytes(values []string, t table) int {
	size := entryBytes * (1 + len(t.indexes))
	for i, c := range l.columns {
		size += (cellBytes + len(values[i])) * (1 + t.indexed[c.name])
		if c.family == timepointFamily && strings.HasPrefix(values[i], "'?") {
			size += 2 * entryBytes // The server gives the unknown a longer name, and stores a mention of it.
		}
	}
	return size
}

// literals returns a row's values as SQL, in the order of l.columns. It adds any bad cells to problems.
func (l *loader) literals(row sheet.Row, problems *sheet.Problems) []string {
	for index, cell := range row.Cells {
		if cell != "" && (index >= len(l.file.Header.Cells) || l.file.Header.Cells[index] == "") {
			problems.Add(l.file.Cell(row, index), errUnnamed)
		}
	}

	period := l.period(row, problems)
	values := make([]string, len(l.columns))
	for i, c := range l.columns {
		var err error
		switch cell := row.Cells[c.source.Index]; {
		case c == l.start:
			values[i], err = c.timeLiteral(cell, period.Start)
		case c == l.end:
			values[i], err = c.timeLiteral(cell, period.End)
		case c.holdsTimes():
			values[i], err = c.timeLiteral(cell, l.point(row, c, problems))
		default:
			values[i], err = c.literal(cell)
		}
		if err != nil {
			problems.Add(l.file.Cell(row, c.source.Index), err)
		}
	}
	return values
}

// period reads a row's period. One that is empty or inverted is loosened, or else added to problems.
func (l *loader) period(row sheet.Row, problems *sheet.Problems) sheet.Period {
	period := sheet.Period{Start: l.point(row, l.start, problems), End: l.point(row, l.end, problems)}
	if period.IsValid() || l.end == nil {
		return period
	}
	if !l.LoosenInverted {
		problems.Add(l.file.Cell(row, l.end.source.Index), errInverted)
		return period
	}
	l.loosened.Add(row.Line)
	return period.Loosened()
}

// point reads a row's time in a column. It returns an unknown if the column is nil or the cell is bad.
func (l *loader) point(row sheet.Row, c *column, problems *sheet.Problems) sheet.Point {
	if c == nil {
		return sheet.Unknown
	}
	point, err := l.times.Read(row.Cells[c.source.Index], c.source)
	if err != nil {
		problems.Add(l.file.Cell(row, c.source.Index), err)
		return sheet.Unknown
	}
	return point
}
