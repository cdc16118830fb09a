// Package audit finds and mends the conflicts in a file, by asking VIOLATIONS and REPAIRS of a server of its own.
package audit

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

// row is a line of the file, with numbers in place of its text: the server sees nothing else.
type row struct {
	sheet.Period
	line int
	// key and differs are indexes into History.values.
	key, differs int32
}

// History is the part of a file that a key concerns.
type History struct {
	name  string
	notes []string
	unit  timepoint.Unit
	// columns are those of the period, the key and --differs, under the file's own names.
	columns sheet.Layout
	// rows are in the order of the file.
	rows []row
	// values holds each distinct tuple of cells, packed.
	values []string
	// blank marks the tuples that have a blank.
	blank []bool
}

// Read takes the rows of a file.
func Read(ctx context.Context, file *sheet.File, layout sheet.Layout, conventions sheet.Conventions) (*History, error) {
	start, end := layout.Times()
	times, err := file.Survey(ctx, []sheet.TimeColumn{start, end}, conventions)
	if err != nil {
		return nil, err
	}
	h := &History{name: file.Name, unit: times.Unit, columns: layout, rows: make([]row, 0, times.Rows)}
	numbers, problems := map[string]int32{}, sheet.Problems{}
	err = file.Each(ctx, "Sorting", func(record sheet.Row) error {
		read := func(column sheet.TimeColumn) sheet.Point {
			point, err := times.Read(record.Cells[column.Index], column)
			if err != nil {
				problems.Add(file.Cell(record, column.Index), err)
			}
			return point
		}
		h.rows = append(h.rows, row{
			Period: sheet.Period{Start: read(start), End: read(end)}, line: record.Line,
			key: h.number(numbers, record, layout.Key), differs: h.number(numbers, record, layout.Differs),
		})
		return nil
	})
	if err = cmp.Or(err, problems.Err()); err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", file.Name, err)
	}
	remarks, err := h.remarks()
	h.notes = slices.Concat(file.Notes(), times.Notes, remarks, h.lookalikes())
	return h, err
}

func (h *History) number(numbers map[string]int32, record sheet.Row, columns []sheet.Column) int32 {
	var buffer [64]byte
	packed, blank := buffer[:0], false
	for _, column := range columns {
		cell := record.Cells[column.Index]
		packed, blank = append(binary.BigEndian.AppendUint32(packed, uint32(len(cell))), cell...), blank || cell == ""
	}
	number, known := numbers[string(packed)]
	if !known {
		number, h.values, h.blank = int32(len(h.values)), append(h.values, string(packed)), append(h.blank, blank)
		numbers[h.values[number]] = number
	}
	return number
}

func (h *History) unpack(number int32) (cells []string) {
	for packed := h.values[number]; packed != ""; {
		end := 4 + binary.BigEndian.Uint32([]byte(packed[:4]))
		cells, packed = append(cells, packed[4:end]), packed[end:]
	}
	return cells
}

// isExempt reports whether a row can overlap any other, as it could with a NULL.
func (h *History) isExempt(r *row) bool { return h.blank[r.key] || h.blank[r.differs] }

func (h *History) rowOn(line int) *row {
	at, _ := slices.BinarySearchFunc(h.rows, line, func(r row, line int) int { return cmp.Compare(r.line, line) })
	return &h.rows[at]
}
