package audit

import (
	"cmp"
	"slices"
)

// batchRows bounds what the server holds at once, unless one key has more.
const batchRows = 20_000

// batches parts the rows so that no conflict spans two parts: rows bear on each other only through a key, or through
// an unknown with a name. All keys that have such an unknown go together.
func (h *History) batches() (parts [][]*row) {
	linked := make([]bool, len(h.values))
	for i := range h.rows {
		if r := &h.rows[i]; r.hasName() {
			linked[r.key] = true
		}
	}
	var together, apart []*row
	for i := range h.rows {
		switch r := &h.rows[i]; {
		case r.hasName(), linked[r.key] && !h.isExempt(r):
			together = append(together, r)
		case !h.isExempt(r):
			apart = append(apart, r)
		}
	}
	slices.SortFunc(apart, func(a, b *row) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.line, b.line)) })
	for len(apart) > 0 {
		size := min(batchRows, len(apart))
		for size < len(apart) && apart[size].key == apart[size-1].key {
			size++
		}
		parts, apart = append(parts, apart[:size]), apart[size:]
	}
	if together != nil {
		parts = append(parts, together)
	}
	return parts
}

func (r *row) hasName() bool { return r.Start.IsNamed() || r.End.IsNamed() }
