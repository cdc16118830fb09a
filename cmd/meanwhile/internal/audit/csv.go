package audit

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

var (
	// formulaStart also matches after a semicolon, since in many countries Excel splits a line there.
	formulaStart   = regexp.MustCompile(`(^|[;\n])( *[-+=@])`)
	negativeNumber = regexp.MustCompile(`^-\d+(\.\d+)?$`)
)

// escapeCell keeps a spreadsheet from running a cell as a formula, and a terminal from obeying its control characters.
func escapeCell(cell string) string {
	if negativeNumber.MatchString(cell) {
		return cell
	}
	return formulaStart.ReplaceAllString(terminal.Printable(cell), "$1'$2")
}

// WriteCSV writes a record for each row of each conflict.
func (r *Report) WriteCSV(to io.Writer) error {
	out := csv.NewWriter(to)
	write := func(cells []string) {
		for i, cell := range cells {
			cells[i] = escapeCell(cell)
		}
		_ = out.Write(cells) // out.Error reports any failure.
	}

	header := []string{"conflict", "kind", "line", "from", "to"}
	for _, column := range slices.Concat(r.columns.Key, r.columns.Differs) {
		header = append(header, column.Name)
	}
	write(header)
	for i, found := range r.conflicts {
		for _, member := range found {
			cells := []string{
				strconv.Itoa(i + 1), string(found.kind()), strconv.Itoa(member.line),
				r.formatPoint(member.Start), r.formatPoint(member.End),
			}
			write(slices.Concat(cells, r.unpack(member.key), r.unpack(member.differs)))
		}
	}
	out.Flush()
	return out.Error()
}
