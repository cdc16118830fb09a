package audit

import (
	"cmp"
	"slices"
)

// batchRows bounds how many rows the server holds at once. A key's rows, or those linked by names, may exceed it.
const batchRows = 20_000

// batches divides the rows so that no conflict spans two batches. Rows affect each other only through an equal key or a
// shared named unknown. So the rows of one key stay together, and all keys that have a named unknown form one batch.
func (h *History) batches() (batches [][]*row) {
	linked := make([]bool, len(h.values))
	for i := range h.rows {
		if r := &h.rows[i]; r.hasNamedUnknown() {
			linked[r.key] = true
		}
	}

	var linkedRows, independent []*row
	for i := range h.rows {
		switch r := &h.rows[i]; {
		case r.hasNamedUnknown(), linked[r.key] && !h.isExempt(r):
			linkedRows = append(linkedRows, r)
		case !h.isExempt(r):
			independent = append(independent, r)
		}
	}

	slices.SortFunc(independent, func(a, b *row) int {
		return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.line, b.line))
	})
	for len(independent) > 0 {
		size := min(batchRows, len(independent))
		for size < len(independent) && independent[size].key == independent[size-1].key {
			size++
		}
		batches = append(batches, independent[:size])
		independent = independent[size:]
	}
	if linkedRows != nil {
		batches = append(batches, linkedRows)
	}
	return batches
}

func (r *row) hasNamedUnknown() bool { return r.Start.IsNamed() || r.End.IsNamed() }
