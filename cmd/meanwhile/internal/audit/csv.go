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
	// formulaStart also covers what follows a semicolon, where Excel in many countries cuts the line.
	formulaStart   = regexp.MustCompile(`(^|[;\n])( *[-+=@])`)
	negativeNumber = regexp.MustCompile(`^-\d+(\.\d+)?$`)
)

// asText keeps a spreadsheet from running a cell, and a terminal from obeying it.
func asText(cell string) string {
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
			cells[i] = asText(cell)
		}
		_ = out.Write(cells) // Error returns it.
	}
	header := []string{"conflict", "kind", "line", "from", "to"}
	for _, column := range slices.Concat(r.columns.Key, r.columns.Differs) {
		header = append(header, column.Name)
	}
	write(header)
	for i, f := range r.findings {
		for _, member := range f {
			write(slices.Concat([]string{strconv.Itoa(i + 1), string(f.kind()), strconv.Itoa(member.line), r.stated(member.Start), r.stated(member.End)},
				r.unpack(member.key), r.unpack(member.differs)))
		}
	}
	out.Flush()
	return out.Error()
}
