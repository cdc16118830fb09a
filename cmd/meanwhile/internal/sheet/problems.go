package sheet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

const problemsShown = 20

// Cell is a value and where it stands.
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

// Problems gathers bad cells, so that one run shows many.
type Problems struct {
	count int
	shown []string
}

// Add takes a cause that goes on from the cell's value, as in "is not a date".
func (p *Problems) Add(cell Cell, cause error) {
	if p.count++; p.count <= problemsShown {
		p.shown = append(p.shown, fmt.Sprint(cell, " ", cause))
	}
}

// Err is nil if there are none.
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
