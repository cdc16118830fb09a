package catalog

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/indexscan"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// The SQL engine asks for ranges of values in an index. The code here turns each range into a span of keys that holds
// at least its rows. The span may hold more, because a key may have only a prefix of a cell, and a bound may be of
// another type than its column. So the cursor also tests each row against the ranges.

var _ sql.IndexSearchableTable = (*Table)(nil)

// SkipIndexCosting implements [sql.IndexSearchable]. The SQL engine chooses the index, except for large filters.
func (*Table) SkipIndexCosting() bool { return false }

// LookupForExpressions implements [sql.IndexSearchable]. It chooses the index for a filter that is too large for the
// SQL engine to analyse in good time.
func (t *Table) LookupForExpressions(
	ctx *sql.Context, conjuncts ...sql.Expression,
) (sql.IndexLookup, *sql.FuncDepSet, sql.Expression, bool, error) {
	lookup, found, err := indexscan.Lookup(ctx, t, conjuncts)
	if !found || err != nil {
		return lookup, nil, nil, false, err
	}
	return lookup, new(sql.FuncDepSet), nil, true, nil
}

// IndexedAccess implements [sql.IndexAddressable].
func (t *Table) IndexedAccess(*sql.Context, sql.IndexLookup) sql.IndexedTable { return t }

// PreciseMatch implements [sql.IndexAddressable]. It is false so that the SQL engine keeps its filter: a range may hold
// unknowns, of which no comparison is true.
func (*Table) PreciseMatch() bool { return false }

// LookupPartitions implements [sql.IndexedTable]. There is always one partition.
func (t *Table) LookupPartitions(ctx *sql.Context, lookup sql.IndexLookup) (sql.PartitionIter, error) {
	position := t.desc.IndexPosition(lookup.Index.ID())
	ranges, ordinary := lookup.Ranges.(sql.MySQLRangeCollection)
	if position < 0 || !ordinary {
		return nil, fmt.Errorf("table %s cannot look rows up by index %s", t.desc.Name, lookup.Index.ID())
	}
	key := t.desc.Keys[position]
	if key.Spatial {
		return t.Partitions(ctx) // A spatial index has no entries.
	}

	var spans []scanSpan
	for _, wanted := range ranges {
		if t.forForeignKey && mixesTimestamps(key, wanted) {
			continue
		}
		span, _, err := spanOf(ctx, t.desc.EntriesOf(key).Key(), key.Parts, t.instantRange(ctx, key, wanted))
		if err != nil {
			return nil, err
		}
		if !span.Empty() {
			spans = append(spans, scanSpan{span: span, ranges: []sql.MySQLRange{slices.Clone(wanted)}})
		}
	}

	spans = mergeScanSpans(spans)
	descending := lookup.IsReverse || t.looksUpDescending
	if descending {
		slices.Reverse(spans)
	}
	found := &scan{index: key, spans: spans, direction: storage.Direction(descending)}
	return sql.PartitionsToPartitionIter(found), nil
}

// mergeScanSpans sorts spans in place, and joins those that overlap, so that no row is returned twice.
func mergeScanSpans(spans []scanSpan) []scanSpan {
	slices.SortFunc(spans, func(a, b scanSpan) int { return bytes.Compare(a.span.Start, b.span.Start) })
	merged := spans[:0]
	for _, next := range spans {
		if len(merged) == 0 || bytes.Compare(merged[len(merged)-1].span.End, next.span.Start) <= 0 {
			merged = append(merged, next)
			continue
		}
		last := &merged[len(merged)-1]
		last.ranges = append(last.ranges, next.ranges...)
		if bytes.Compare(last.span.End, next.span.End) < 0 {
			last.span.End = next.span.End
		}
	}
	return merged
}

// spanOf returns the span for a range. It extends the prefix by each leading column that the range fixes to one value.
// The first column that it does not fix gives the two ends of the span. fixed counts the columns before that.
func spanOf(
	ctx *sql.Context, prefix []byte, parts schema.Parts, wanted sql.MySQLRange,
) (_ storage.Span, fixed int, _ error) {
	for i, column := range wanted[:min(len(wanted), len(parts))] {
		if comparesWithNull(column.LowerBound) || comparesWithNull(column.UpperBound) {
			return storage.Span{}, i, nil
		}
		lower, err := encodeBound(ctx, slices.Clip(prefix), parts[i], column.LowerBound, false)
		if err != nil {
			return storage.Span{}, i, err
		}
		upper, err := encodeBound(ctx, slices.Clip(prefix), parts[i], column.UpperBound, true)
		if err != nil {
			return storage.Span{}, i, err
		}

		isOneValue := lower.wholeCell && upper.wholeCell && !lower.after && upper.after &&
			bytes.Equal(lower.prefix, upper.prefix)
		if !isOneValue {
			return storage.Span{Start: lower.key(), End: upper.key()}, i, nil
		}
		prefix = lower.prefix
	}
	return storage.PrefixSpan(prefix), min(len(wanted), len(parts)), nil
}

// comparesWithNull reports whether a bound comes from a comparison such as x > NULL, which is true of no row.
func comparesWithNull(bound sql.MySQLRangeCut) bool {
	return sql.MySQLRangeCutIsBinding(bound) && sql.GetMySQLRangeCutKey(bound) == nil
}

// keyBound is the place just before all keys with a prefix, or just after them.
type keyBound struct {
	prefix []byte
	after  bool
	// wholeCell says that the prefix ends with a whole cell, so that the next column can be appended to it.
	wholeCell bool
}

// key returns the first key at or after the place.
func (b keyBound) key() []byte {
	if b.after {
		return storage.PrefixEnd(b.prefix)
	}
	return b.prefix
}

// encodeBound returns the place of a lower or upper bound on a column, among the keys with a prefix. Where it cannot be
// exact, it errs towards a wider span.
func encodeBound(
	ctx *sql.Context, prefix []byte, part schema.Part, bound sql.MySQLRangeCut, upper bool,
) (keyBound, error) {
	switch bound.(type) {
	case sql.BelowNull:
		return keyBound{prefix: append(prefix, codec.NullMark), wholeCell: true}, nil
	case sql.AboveNull:
		return keyBound{prefix: append(prefix, codec.NullMark), after: true, wholeCell: true}, nil
	case sql.AboveAll:
		return keyBound{prefix: prefix, after: true}, nil
	}

	given := sql.GetMySQLRangeCutKey(bound)
	cell, fits := boundAsCell(ctx, part.Type, given)
	if !fits {
		return keyBound{prefix: append(prefix, codec.ValueMark), after: upper}, nil // This leaves out only NULL.
	}

	_, after := bound.(sql.Above)
	if exclusive := after != upper; exclusive {
		// The keys of the bound can be left out only if they stand for no other value.
		if order, err := part.Type.Promote().Compare(ctx, cell, given); err != nil || order != 0 || part.Lossy() {
			after = upper
		}
	}
	key, err := part.AppendBound(ctx, prefix, cell, upper)
	return keyBound{prefix: key, after: after, wholeCell: true}, err
}

// boundAsCell converts a bound to a column's Go type. Rounding does no harm, because no cell can lie between the bound
// and its rounded value.
func boundAsCell(ctx *sql.Context, typ sql.Type, bound any) (cell any, fits bool) {
	if types.IsText(typ) {
		typ = typ.Promote() // The bound may be longer than the column.
	}
	cell, inRange, err := zone.Unbounded(typ).Convert(ctx, bound)
	return cell, err == nil && inRange == sql.InRange
}

// inRanges reports whether a row lies in one of the ranges. If ranges is nil, every row does.
func inRanges(ctx *sql.Context, key *schema.Key, ranges []sql.MySQLRange, row sql.Row) (bool, error) {
	for _, wanted := range ranges {
		if within, err := inRange(ctx, key, wanted, row); within || err != nil {
			return within, err
		}
	}
	return ranges == nil, nil
}

func inRange(ctx *sql.Context, key *schema.Key, wanted sql.MySQLRange, row sql.Row) (bool, error) {
	for i := range min(len(wanted), len(key.Parts)) {
		part := &key.Parts[i]
		typ := wanted[i].Typ
		if _, isText := part.Type.(sql.StringType); isText {
			typ = part.Type.Promote() // The range of an IN has lost the collation.
		}
		if types.IsTimestampType(part.Type) {
			typ = types.DatetimeMaxPrecision // Only the span tells apart the two instants of a time that occurs twice.
		}

		aboveLower, err := liesAbove(ctx, row[part.Position], wanted[i].LowerBound, typ)
		if err != nil {
			return false, err
		}
		aboveUpper, err := liesAbove(ctx, row[part.Position], wanted[i].UpperBound, typ)
		if err != nil || !aboveLower || aboveUpper {
			return false, err
		}
	}
	return true, nil
}

// liesAbove reports whether a cell lies above a bound. A bound lies between values, so no cell is equal to it.
func liesAbove(ctx *sql.Context, cell any, bound sql.MySQLRangeCut, typ sql.Type) (bool, error) {
	switch bound.(type) {
	case sql.BelowNull:
		return true, nil
	case sql.AboveNull:
		return cell != nil, nil
	case sql.AboveAll:
		return false, nil
	}
	value := sql.GetMySQLRangeCutKey(bound)
	if cell == nil || value == nil {
		return false, nil
	}
	order, err := typ.Compare(ctx, cell, value)
	_, boundIsBelowValue := bound.(sql.Below)
	return order > 0 || order == 0 && boundIsBelowValue, err
}
