package sheet

import (
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// Tally counts the lines to which a note applies, and remembers the first.
type Tally struct{ count, first, last int }

// Add counts a line. Lines must come in order, and one that is added several times counts once.
func (t *Tally) Add(line int) {
	if t.count == 0 {
		t.first = line
	}
	if line != t.last {
		t.count++
		t.last = line
	}
}

// Note returns one sentence that begins with what and goes on to name the lines. It returns nil if there are none.
func (t Tally) Note(what string) []string {
	switch t.count {
	case 0:
		return nil
	case 1:
		return []string{fmt.Sprintf("%s: line %d.", what, t.first)}
	}
	return []string{fmt.Sprintf("%s: %s, from line %d.", what, terminal.Count(t.count, "row"), t.first)}
}

// Summary says how many rows were read from a file, followed by the notes.
func Summary(name string, rows int, notes []string) string {
	return fmt.Sprintf("Read %s from %s.\n  %s", terminal.Count(rows, "row"), name, strings.Join(notes, "\n  "))
}
