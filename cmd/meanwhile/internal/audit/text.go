package audit

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// explain says in a sentence what is wrong.
func (c conflict) explain() string {
	lines := make([]string, len(c))
	for i, r := range c {
		lines[i] = strconv.Itoa(r.line)
	}
	last := len(lines) - 1
	several := "Lines " + strings.Join(lines[:last], ", ") + " and " + lines[last]
	switch c.kind() {
	case inverted:
		return "Line " + lines[0] + " ends before it starts"
	case empty:
		return "Line " + lines[0] + " ends when it starts"
	case withUnknowns:
		return several + " conflict, whatever the unknown times are"
	}
	return several + " overlap"
}

// WriteText writes the report for people to read. The summary comes last, where it stays in view on a terminal.
func (r *Report) WriteText(to io.Writer) error {
	out := bufio.NewWriter(to)
	for _, c := range r.conflicts {
		_, _ = out.WriteString(c.explain() + ":\n") // Flush returns any error.
		for _, member := range c {
			_, _ = fmt.Fprintf(out, "  line %d: %s%sfrom %s to %s\n", member.line,
				r.describe(r.columns.Key, member.key), r.describe(r.columns.Differs, member.differs),
				r.formatPoint(member.Start), r.formatPoint(member.End))
		}
	}
	if !r.IsClean() {
		_ = out.WriteByte('\n')
	}

	if len(r.Edits) > 0 {
		for _, made := range r.repairs() {
			_, _ = fmt.Fprintf(out, "Line %d: %s was %s, and is now unknown.\n",
				made.Line, terminal.Quote(made.Column), made.Was)
		}
		_ = out.WriteByte('\n')
	}
	_, _ = out.WriteString(r.Summary())
	return out.Flush()
}

// describe lists the cells of a tuple, each after the name of its column and before a comma.
func (r *Report) describe(columns []sheet.Column, values int32) string {
	var text strings.Builder
	for i, value := range r.unpack(values) {
		name := strings.Join(strings.Fields(columns[i].Name), " ")
		text.WriteString(terminal.Printable(name) + " " + terminal.Quote(value) + ", ")
	}
	return text.String()
}

// Summary says how the file was read, and counts the conflicts of each kind.
func (r *Report) Summary() string {
	lines := []string{sheet.Summary(r.name, len(r.rows), r.notes)}
	if r.IsClean() {
		lines = append(lines, "No conflicts.")
	} else {
		counts := r.counts()
		lines = append(lines, "Found "+terminal.Count(len(r.conflicts), "conflict")+":")
		for _, count := range []struct {
			kind  kind
			words string
		}{
			{inverted, "inverted rows, which end before they start"},
			{empty, "empty rows, which end when they start"},
			{overlap, "overlapping pairs among rows with both dates"},
			{openOverlap, "overlapping pairs with an open end"},
			{withUnknowns, "conflicts that involve unknown times"},
		} {
			lines = append(lines, fmt.Sprintf("%9s  %s", terminal.Number(counts[count.kind]), count.words))
		}
	}
	if r.Edits != nil {
		cells := terminal.Count(len(r.Edits), "cell")
		lines = append(lines, fmt.Sprintf("Wrote %s, with %s made unknown.", r.Repaired, cells))
	} else if !r.IsClean() {
		lines = append(lines, "--repair FILE writes a copy in which the times that clash are unknown.")
	}
	return terminal.Printable(strings.Join(lines, "\n")) + "\n"
}
