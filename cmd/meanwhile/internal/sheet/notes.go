package sheet

import (
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// Tally counts the lines to which a note applies.
type Tally struct{ count, first, last int }

// Add takes lines in order, and counts each once.
func (t *Tally) Add(line int) {
	if t.count == 0 {
		t.first = line
	}
	if line != t.last {
		t.count, t.last = t.count+1, line
	}
}

// Note is nil if there are no lines.
func (t Tally) Note(what string) []string {
	switch t.count {
	case 0:
		return nil
	case 1:
		return []string{fmt.Sprintf("%s: line %d.", what, t.first)}
	}
	return []string{fmt.Sprintf("%s: %s, from line %d.", what, terminal.Count(t.count, "row"), t.first)}
}

// Account says how a file was read.
func Account(name string, rows int, notes []string) string {
	return fmt.Sprintf("Read %s from %s.\n  %s", terminal.Count(rows, "row"), name, strings.Join(notes, "\n  "))
}
