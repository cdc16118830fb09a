// Package audit implements meanwhile check: it finds the rows of a file that contradict each other, and can propose a
// repair.
//
// It has no logic of its own for overlaps. It starts a private server in a scratch folder, loads the rows into a table
// whose temporal key is NOT ENFORCED, and asks VIOLATIONS() and REPAIRS(). The steps are [Read], [History.Check], and
// one of the Write methods of [Report].
//
// Invariants:
//
//  1. The server gets only times, line numbers and numbers that stand for key values, never the text of other cells.
//  2. The rows are checked in batches, and no conflict spans two batches.
//  3. A repair only turns times into unknowns. It never removes a row.
//
// Start reading at [History.Check].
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

// row is a row of the file, reduced to its period and to numbers for its other values.
type row struct {
	sheet.Period
	line int
	// key and differs are indexes into History.values.
	key, differs int32
}

// History holds the columns of a file that the temporal key involves.
type History struct {
	name  string
	notes []string
	unit  timepoint.Unit
	// columns are those of the period, the key and --differs.
	columns sheet.Layout
	// rows are in the order of the file.
	rows []row
	// values holds each distinct tuple of cells. Each cell is preceded by its length as four bytes.
	values []string
	// blank says, for each of the values, whether it has a blank cell.
	blank []bool
}

// Read loads the rows of a file into memory.
func Read(ctx context.Context, file *sheet.File, layout sheet.Layout, conventions sheet.Conventions) (*History, error) {
	start, end := layout.Times()
	times, err := file.Survey(ctx, []sheet.TimeColumn{start, end}, conventions)
	if err != nil {
		return nil, err
	}

	h := &History{name: file.Name, unit: times.Unit, columns: layout, rows: make([]row, 0, times.Rows)}
	indexes, problems := map[string]int32{}, sheet.Problems{}
	err = file.Each(ctx, "Sorting", func(record sheet.Row) error {
		read := func(column sheet.TimeColumn) sheet.Point {
			point, err := times.Read(record.Cells[column.Index], column)
			if err != nil {
				problems.Add(file.Cell(record, column.Index), err)
			}
			return point
		}
		h.rows = append(h.rows, row{
			Period:  sheet.Period{Start: read(start), End: read(end)},
			line:    record.Line,
			key:     h.intern(indexes, record, layout.Key),
			differs: h.intern(indexes, record, layout.Differs),
		})
		return nil
	})
	if err := cmp.Or(err, problems.Err()); err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", file.Name, err)
	}

	unchecked, err := h.uncheckedRowNotes()
	h.notes = slices.Concat(file.Notes(), times.Notes, unchecked, h.similarKeyNotes())
	return h, err
}

// intern returns the index in h.values of a record's cells in some columns, and adds them if they are new. indexes is
// the inverse of h.values.
func (h *History) intern(indexes map[string]int32, record sheet.Row, columns []sheet.Column) int32 {
	var buffer [64]byte
	packed, blank := buffer[:0], false
	for _, column := range columns {
		cell := record.Cells[column.Index]
		packed = binary.BigEndian.AppendUint32(packed, uint32(len(cell)))
		packed = append(packed, cell...)
		blank = blank || cell == ""
	}

	index, known := indexes[string(packed)]
	if !known {
		index = int32(len(h.values))
		h.values = append(h.values, string(packed))
		h.blank = append(h.blank, blank)
		indexes[h.values[index]] = index
	}
	return index
}

// unpack returns the cells of one of h.values.
func (h *History) unpack(index int32) (cells []string) {
	for packed := h.values[index]; packed != ""; {
		end := 4 + binary.BigEndian.Uint32([]byte(packed[:4]))
		cells = append(cells, packed[4:end])
		packed = packed[end:]
	}
	return cells
}

// isExempt reports whether a row has a blank in its key or in --differs. Like a row with a NULL there, it may overlap
// any other.
func (h *History) isExempt(r *row) bool { return h.blank[r.key] || h.blank[r.differs] }

func (h *History) rowAtLine(line int) *row {
	at, _ := slices.BinarySearchFunc(h.rows, line, func(r row, line int) int { return cmp.Compare(r.line, line) })
	return &h.rows[at]
}
