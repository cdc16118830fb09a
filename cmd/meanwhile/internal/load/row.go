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
	transactionBytes = 256 << 20
	entryBytes       = 96
	cellBytes        = 8
)

var (
	errUnnamed  = errors.New("is in a column that has no name: give it one in the header")
	errInverted = errors.New("is not after the row's start: correct it, or give --loosen-inverted to store it as unknown")
	errTooLarge = fmt.Errorf("the rows are too many for one transaction of %d MB: split the file, or load it into a new table with --create", transactionBytes>>20)
)

// judge finds what can be known to fail without asking the server, and the shape of each column.
func (l *loader) judge(ctx context.Context, t table) ([]shape, error) {
	shapes, size := make([]shape, len(l.columns)), 0
	var problems sheet.Problems
	err := l.file.Each(ctx, "Checking", func(row sheet.Row) error {
		if values := l.literals(row, &problems); l.Create {
			for i, c := range l.columns {
				shapes[i].add(row.Cells[c.source.Index])
			}
		} else if size += l.weigh(values, t); size > transactionBytes {
			return fmt.Errorf("from line %d, %w", row.Line, errTooLarge)
		}
		return nil
	})
	if err = cmp.Or(err, problems.Err()); err != nil {
		return nil, fmt.Errorf("cannot import %s (%s): %w", l.file.Name, terminal.Count(l.times.Rows, "row"), err)
	}
	return shapes, nil
}

// weigh estimates a row's share of a transaction. The server would take long to reach its limit and say so.
func (l *loader) weigh(values []string, t table) int {
	size := entryBytes * (1 + len(t.indexes))
	for i, c := range l.columns {
		size += (cellBytes + len(values[i])) * (1 + t.indexed[c.name])
		if c.family == instant && strings.HasPrefix(values[i], "'?") {
			size += 2 * entryBytes // Its name is made longer, and has an entry of its own.
		}
	}
	return size
}

// literals spells a row in the order of the columns.
func (l *loader) literals(row sheet.Row, problems *sheet.Problems) []string {
	for index, cell := range row.Cells {
		if cell != "" && (index >= len(l.file.Header.Cells) || l.file.Header.Cells[index] == "") {
			problems.Add(l.file.Cell(row, index), errUnnamed)
		}
	}
	period, values := l.period(row, problems), make([]string, len(l.columns))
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

func (l *loader) period(row sheet.Row, problems *sheet.Problems) sheet.Period {
	period := sheet.Period{Start: l.point(row, l.start, problems), End: l.point(row, l.end, problems)}
	if period.IsValid() || l.end == nil {
		return period
	} else if !l.LoosenInverted {
		problems.Add(l.file.Cell(row, l.end.source.Index), errInverted)
		return period
	}
	l.loosened.Add(row.Line)
	return period.Loosened()
}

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
