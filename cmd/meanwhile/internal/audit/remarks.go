package audit

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// remarks name the rows that pass for lack of anything to check. It fails if blanks leave no row to compare.
func (h *History) remarks() ([]string, error) {
	var blanks, timeless sheet.Tally
	compared := len(h.rows) == 0
	for i := range h.rows {
		r := &h.rows[i]
		if h.isExempt(r) {
			blanks.Add(r.line)
		} else {
			compared = true
		}
		if r.Start == sheet.Unknown && r.End == sheet.Unknown {
			timeless.Add(r.line)
		}
	}
	var names []string
	for _, column := range slices.Concat(h.columns.Key, h.columns.Differs) {
		names = append(names, terminal.Quote(column.Name))
	}
	blank := "a blank in " + strings.Join(names, " or ")
	if !compared {
		return nil, fmt.Errorf("every row of %s has %s, so none can be compared with another", h.name, blank)
	}
	return slices.Concat(blanks.Note("Compared with no other row, for "+blank), timeless.Note("With neither a start nor an end")), nil
}

// lookalikes notes keys that differ only in case, width, spaces or punctuation, since a slip there hides a conflict.
func (h *History) lookalikes() []string {
	seed, first, seen := maphash.MakeSeed(), map[uint64]*row{}, make([]bool, len(h.values))
	var later sheet.Tally
	example := ""
	for i := range h.rows {
		r := &h.rows[i]
		if seen[r.key] || h.blank[r.key] {
			continue
		}
		seen[r.key] = true
		outline := maphash.String(seed, outlineOf(h.unpack(r.key)))
		if earlier := first[outline]; earlier == nil {
			first[outline] = r
		} else if later.Add(r.line); example == "" {
			example = fmt.Sprintf("%s beside %s on line %d", terminal.QuoteAll(h.unpack(r.key)), terminal.QuoteAll(h.unpack(earlier.key)), earlier.line)
		}
	}
	return later.Note("Taken as a new key although it looks like an earlier one, as " + example)
}

func outlineOf(cells []string) string {
	for i, cell := range cells {
		cells[i] = strings.Map(func(r rune) rune {
			if !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark, unicode.Symbol) {
				return -1
			}
			return unicode.ToLower(r)
		}, norm.NFKC.String(cell))
	}
	return strings.Join(cells, " ")
}
