package sheet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

const problemsShown = 20

// Cell is a value together with its line and the name of its column, for use in messages.
type Cell struct {
	Line          int
	Column, Value string
}

// Cell returns one cell of a row.
func (f *File) Cell(row Row, column int) Cell {
	cell := Cell{Line: row.Line, Value: row.Cells[column]}
	if column < len(f.Header.Cells) {
		cell.Column = f.Header.Cells[column]
	}
	if cell.Column == "" {
		cell.Column = fmt.Sprint("#", column+1)
	}
	return cell
}

func (c Cell) String() string {
	return fmt.Sprintf("line %d, column %s: %s", c.Line, terminal.Quote(c.Column), terminal.Quote(c.Value))
}

// Problems collects the errors of bad cells, so that one run can report many.
type Problems struct {
	count int
	shown []string
}

// Add records a bad cell. The cause is printed after the cell's value, and so is worded like "is not a date".
func (p *Problems) Add(cell Cell, cause error) {
	p.count++
	if p.count <= problemsShown {
		p.shown = append(p.shown, fmt.Sprint(cell, " ", cause))
	}
}

// Err returns one error that lists the problems, or nil if there are none.
func (p *Problems) Err() error {
	if p.count == 0 {
		return nil
	}
	text := terminal.Count(p.count, "cell") + " cannot be used:\n  " + strings.Join(p.shown, "\n  ")
	if p.count > problemsShown {
		text += "\n  and " + terminal.Number(p.count-problemsShown) + " more"
	}
	return errors.New(text)
}
