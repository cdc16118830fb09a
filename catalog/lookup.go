package catalog

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// IndexedAccess implements [sql.IndexAddressable].
func (t *Table) IndexedAccess(*sql.Context, sql.IndexLookup) sql.IndexedTable { return t }

// PreciseMatch keeps the engine's filter: a range holds unknowns that no comparison is true of.
func (*Table) PreciseMatch() bool { return false }

// LookupPartitions turns each range into a span that holds at least its rows. The cursor tests each row.
func (t *Table) LookupPartitions(ctx *sql.Context, lookup sql.IndexLookup) (sql.PartitionIter, error) {
	position := t.desc.IndexPosition(lookup.Index.ID())
	ranges, ordinary := lookup.Ranges.(sql.MySQLRangeCollection)
	if position < 0 || !ordinary {
		return nil, fmt.Errorf("table %s cannot look rows up by index %s", t.desc.Name, lookup.Index.ID())
	}
	found := &scan{index: t.desc.Keys[position], direction: storage.Direction(lookup.IsReverse)}
	if found.index.Spatial {
		return t.Partitions(ctx)
	}
	for _, wanted := range ranges {
		if t.forForeignKey && mixesTimestamps(found.index, wanted) {
			continue
		}
		stored := t.instantRange(ctx, found.index, wanted)
		span, err := spanOf(ctx, t.desc.EntriesOf(found.index).Key(), found.index.Parts, stored)
		if err != nil {
			return nil, err
		} else if !span.Empty() {
			found.spans = append(found.spans, scanSpan{span, []sql.MySQLRange{slices.Clone(wanted)}})
		}
	}
	if found.spans = mergeScanSpans(found.spans); lookup.IsReverse {
		slices.Reverse(found.spans)
	}
	return sql.PartitionsToPartitionIter(found), nil
}

func mergeScanSpans(spans []scanSpan) []scanSpan {
	slices.SortFunc(spans, func(a, b scanSpan) int { return bytes.Compare(a.span.Start, b.span.Start) })
	merged := spans[:0]
	for _, next := range spans {
		if len(merged) == 0 || bytes.Compare(merged[len(merged)-1].span.End, next.span.Start) <= 0 {
			merged = append(merged, next)
			continue
		}
		last := &merged[len(merged)-1]
		if last.ranges = append(last.ranges, next.ranges...); bytes.Compare(last.span.End, next.span.End) < 0 {
			last.span.End = next.span.End
		}
	}
	return merged
}

// spanOf follows the columns that a range fixes, and bounds the first that it does not.
func spanOf(ctx *sql.Context, prefix []byte, parts schema.Parts, wanted sql.MySQLRange) (storage.Span, error) {
	for i, column := range wanted[:min(len(wanted), len(parts))] {
		if isNullKey(column.LowerBound) || isNullKey(column.UpperBound) {
			return storage.Span{}, nil
		}
		start, err := cutOf(ctx, slices.Clip(prefix), parts[i], column.LowerBound, false)
		if err != nil {
			return storage.Span{}, err
		}
		end, err := cutOf(ctx, slices.Clip(prefix), parts[i], column.UpperBound, true)
		if err != nil {
			return storage.Span{}, err
		}
		if !start.whole || !end.whole || start.after || !end.after || !bytes.Equal(start.key, end.key) {
			return storage.Span{Start: start.position(), End: end.position()}, nil
		}
		prefix = start.key
	}
	return storage.PrefixSpan(prefix), nil
}

func isNullKey(bound sql.MySQLRangeCut) bool {
	return sql.MySQLRangeCutIsBinding(bound) && sql.GetMySQLRangeCutKey(bound) == nil
}

// cut is the place before, or after, all keys with a prefix. whole says that the prefix ends with a whole cell.
type cut struct {
	key          []byte
	after, whole bool
}

func (c cut) position() []byte {
	if c.after {
		return storage.PrefixEnd(c.key)
	}
	return c.key
}

func cutOf(ctx *sql.Context, prefix []byte, part schema.Part, bound sql.MySQLRangeCut, upper bool) (cut, error) {
	switch bound.(type) {
	case sql.BelowNull:
		return cut{key: append(prefix, codec.NullMark), whole: true}, nil
	case sql.AboveNull:
		return cut{key: append(prefix, codec.NullMark), after: true, whole: true}, nil
	case sql.AboveAll:
		return cut{key: prefix, after: true}, nil
	}
	given := sql.GetMySQLRangeCutKey(bound)
	cell, fits := asCell(ctx, part.Type, given)
	if !fits {
		return cut{key: append(prefix, codec.ValueMark), after: upper}, nil
	}
	_, after := bound.(sql.Above)
	if after != upper {
		// The bound itself is left out, which the bytes can follow only if they stand for it alone.
		if order, err := part.Type.Promote().Compare(ctx, cell, given); err != nil || order != 0 || part.Lossy() {
			after = upper
		}
	}
	key, err := part.AppendBound(ctx, prefix, cell, upper)
	return cut{key: key, after: after, whole: true}, err
}

// asCell converts a bound to a column's Go type. Rounding does no harm: it passes no value that a cell can hold.
func asCell(ctx *sql.Context, typ sql.Type, bound any) (cell any, fits bool) {
	if types.IsText(typ) {
		typ = typ.Promote()
	}
	cell, inRange, err := zone.Unbounded(typ).Convert(ctx, bound)
	return cell, err == nil && inRange == sql.InRange
}

// inRanges reports whether a row lies in one of the ranges, or there are none.
func inRanges(ctx *sql.Context, key *schema.Key, ranges []sql.MySQLRange, row sql.Row) (bool, error) {
	for _, wanted := range ranges {
		within := true
		for i := 0; within && i < min(len(wanted), len(key.Parts)); i++ {
			cell, typ := row[key.Parts[i].Position], wanted[i].Typ
			if _, isText := key.Parts[i].Type.(sql.StringType); isText {
				typ = key.Parts[i].Type.Promote() // The range of an IN has lost the collation.
			}
			if types.IsTimestampType(key.Parts[i].Type) {
				typ = types.DatetimeMaxPrecision // Only the span tells apart the two instants of a repeated time.
			}
			aboveLower, err := liesAbove(ctx, cell, wanted[i].LowerBound, typ)
			if err != nil {
				return false, err
			}
			aboveUpper, err := liesAbove(ctx, cell, wanted[i].UpperBound, typ)
			if err != nil {
				return false, err
			}
			within = aboveLower && !aboveUpper
		}
		if within {
			return true, nil
		}
	}
	return ranges == nil, nil
}

func liesAbove(ctx *sql.Context, cell any, bound sql.MySQLRangeCut, typ sql.Type) (bool, error) {
	switch bound.(type) {
	case sql.BelowNull:
		return true, nil
	case sql.AboveNull:
		return cell != nil, nil
	case sql.AboveAll:
		return false, nil
	}
	key := sql.GetMySQLRangeCutKey(bound)
	if cell == nil || key == nil {
		return false, nil
	}
	order, err := typ.Compare(ctx, cell, key)
	_, belowKey := bound.(sql.Below)
	return order > 0 || order == 0 && belowKey, err
}
