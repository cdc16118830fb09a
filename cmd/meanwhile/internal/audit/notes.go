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

// uncheckedRowNotes returns notes about the rows that cannot conflict, because they have a blank key or no times. It
// fails if every row has a blank key.
func (h *History) uncheckedRowNotes() ([]string, error) {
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
	return slices.Concat(
		blanks.Note("Compared with no other row, for "+blank),
		timeless.Note("With neither a start nor an end"),
	), nil
}

// similarKeyNotes returns a note about keys that differ from an earlier one only in case, character width, spaces or
// punctuation. Such a typing mistake would hide a conflict.
func (h *History) similarKeyNotes() []string {
	seed := maphash.MakeSeed()
	firstRows := map[uint64]*row{} // By the hash of the simplified key.
	seen := make([]bool, len(h.values))
	var similar sheet.Tally
	example := ""
	for i := range h.rows {
		r := &h.rows[i]
		if seen[r.key] || h.blank[r.key] {
			continue
		}
		seen[r.key] = true

		hash := maphash.String(seed, simplifiedKey(h.unpack(r.key)))
		earlier := firstRows[hash]
		if earlier == nil {
			firstRows[hash] = r
			continue
		}
		similar.Add(r.line)
		if example == "" {
			example = fmt.Sprintf("%s beside %s on line %d",
				terminal.QuoteAll(h.unpack(r.key)), terminal.QuoteAll(h.unpack(earlier.key)), earlier.line)
		}
	}
	return similar.Note("Taken as a new key although it looks like an earlier one, as " + example)
}

// simplifiedKey joins a key's cells in lower case, without spaces and punctuation. It overwrites the slice.
func simplifiedKey(cells []string) string {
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
