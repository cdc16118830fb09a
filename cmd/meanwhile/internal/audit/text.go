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
func (f finding) explain() string {
	lines := make([]string, len(f))
	for i, r := range f {
		lines[i] = strconv.Itoa(r.line)
	}
	last := len(lines) - 1
	several := "Lines " + strings.Join(lines[:last], ", ") + " and " + lines[last]
	switch f.kind() {
	case inverted:
		return "Line " + lines[0] + " ends before it starts"
	case empty:
		return "Line " + lines[0] + " ends when it starts"
	case withUnknowns:
		return several + " conflict, whatever the unknown times are"
	}
	return several + " overlap"
}

// WriteText is the report for people. The counts come last, where a terminal leaves them in view.
func (r *Report) WriteText(to io.Writer) error {
	out := bufio.NewWriter(to)
	for _, f := range r.findings {
		_, _ = out.WriteString(f.explain() + ":\n") // Flush returns any error.
		for _, member := range f {
			_, _ = fmt.Fprintf(out, "  line %d: %s%sfrom %s to %s\n", member.line,
				r.describe(r.columns.Key, member.key), r.describe(r.columns.Differs, member.differs), r.stated(member.Start), r.stated(member.End))
		}
	}
	if !r.IsClean() {
		_ = out.WriteByte('\n')
	}
	if len(r.Edits) > 0 {
		for _, made := range r.repairs() {
			_, _ = fmt.Fprintf(out, "Line %d: %s was %s, and is now unknown.\n", made.Line, terminal.Quote(made.Column), made.Was)
		}
		_ = out.WriteByte('\n')
	}
	_, _ = out.WriteString(r.Summary())
	return out.Flush()
}

func (r *Report) describe(columns []sheet.Column, values int32) string {
	var text strings.Builder
	for i, value := range r.unpack(values) {
		text.WriteString(terminal.Printable(strings.Join(strings.Fields(columns[i].Name), " ")) + " " + terminal.Quote(value) + ", ")
	}
	return text.String()
}

// Summary says how the file was read, and counts the findings.
func (r *Report) Summary() string {
	lines := []string{sheet.Account(r.name, len(r.rows), r.notes)}
	if r.IsClean() {
		lines = append(lines, "No conflicts.")
	} else {
		counts := r.counts()
		lines = append(lines, "Found "+terminal.Count(len(r.findings), "conflict")+":")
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
		lines = append(lines, fmt.Sprintf("Wrote %s, with %s made unknown.", r.Repaired, terminal.Count(len(r.Edits), "cell")))
	} else if !r.IsClean() {
		lines = append(lines, "--repair FILE writes a copy in which the times that clash are unknown.")
	}
	return terminal.Printable(strings.Join(lines, "\n")) + "\n"
}
