package catalog

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// OrderLookup reports whether a lookup can return its rows ordered by some columns, and if so makes this use of the
// table do that. The SQL engine sees such an order only from the first column of an index. It overlooks the columns
// that the lookup fixes to one value, and that the entries of an index end with the primary key.
func (t *Table) OrderLookup(ctx *sql.Context, lookup sql.IndexLookup, columns []string, descending bool) bool {
	position := t.desc.IndexPosition(lookup.Index.ID())
	ranges, ordinary := lookup.Ranges.(sql.MySQLRangeCollection)
	if position < 0 || !ordinary || len(ranges) != 1 || lookup.IsReverse || t.desc.Keys[position].Spatial {
		return false
	}
	key := t.desc.Keys[position]
	_, fixed, err := spanOf(ctx, nil, key.Parts, t.instantRange(ctx, key, ranges[0]))
	if err != nil {
		return false
	}

	order := key.Parts[fixed:]
	if !key.IsPrimary() && t.desc.Primary != nil {
		order = slices.Concat(order, t.desc.Primary.Parts)
	}
	for _, name := range columns {
		column := t.desc.ColumnPosition(name)
		isConstant := func(part schema.Part) bool { return part.Position == column && !part.Lossy() }
		if slices.ContainsFunc(key.Parts[:fixed], isConstant) {
			continue
		}
		// The order of a TIMEPOINT's entries is not that of ORDER BY.
		if len(order) == 0 || order[0].Position != column || order[0].Lossy() ||
			slices.Contains(t.desc.Holders, column) {
			return false
		}
		order = order[1:]
	}
	t.looksUpDescending = descending
	return true
}
