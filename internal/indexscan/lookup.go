package indexscan

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// maxProduct limits the number of pairs when two sets of intervals are combined, unless one set alone is larger.
const maxProduct = 20_000

// intervals are the values of one column that a filter may accept.
type intervals = []sql.MySQLRangeColumnExpr

// Lookup returns ranges that cover all the rows which pass the conjuncts. It finds none if the filter is small
// enough for the SQL engine, or if no index helps.
func Lookup(
	ctx *sql.Context, table sql.IndexAddressable, conjuncts []sql.Expression,
) (lookup sql.IndexLookup, found bool, err error) {
	if !isLarge(conjuncts...) {
		return lookup, false, nil
	}
	indexes, err := table.GetIndexes(ctx)
	if err != nil {
		return lookup, false, err
	}

	var best candidate
	for _, index := range indexes {
		if index.IsSpatial() {
			continue
		}
		if next := newCandidate(ctx, index, conjuncts); next.isBetterThan(best) {
			best = next
		}
	}

	if best.index == nil {
		return lookup, false, ctx.Err()
	}
	return best.lookup(ctx), true, ctx.Err()
}

// candidate is an index, with the intervals that a filter allows in each of its leading columns.
type candidate struct {
	index   sql.Index
	columns []intervals
	// fixed counts the columns whose intervals are all single values. ranges counts the combinations of intervals.
	fixed, ranges int
}

func newCandidate(ctx *sql.Context, index sql.Index, conjuncts []sql.Expression) candidate {
	c := candidate{index: index, ranges: 1}
	for position := range index.Expressions() {
		allowed, bounded := newIndexColumn(ctx, index, position).forAnd(conjuncts)
		ranges := c.ranges * len(allowed)
		if !bounded || ranges > max(maxProduct, c.ranges, len(allowed)) {
			break
		}

		c.columns = append(c.columns, allowed)
		c.ranges = ranges
		isWide := func(interval sql.MySQLRangeColumnExpr) bool { return !isPoint(ctx, interval) }
		if slices.ContainsFunc(allowed, isWide) {
			break // The later columns of the index cannot narrow an interval.
		}
		c.fixed++
	}
	return c
}

func isPoint(ctx *sql.Context, interval sql.MySQLRangeColumnExpr) bool {
	if interval.Type() != sql.RangeType_ClosedClosed {
		return false
	}
	low, high := sql.GetMySQLRangeCutKey(interval.LowerBound), sql.GetMySQLRangeCutKey(interval.UpperBound)
	order, err := interval.Typ.Compare(ctx, low, high)
	return order == 0 && err == nil
}

// isUniqueLookup reports whether each range holds at most one row.
func (c candidate) isUniqueLookup() bool {
	return c.index.IsUnique() && c.fixed == len(c.index.Expressions())
}

// isBetterThan prefers a unique lookup, then more fixed columns, then more bounded columns, and then fewer ranges.
func (c candidate) isBetterThan(other candidate) bool {
	switch {
	case len(c.columns) == 0 || other.index == nil:
		return len(c.columns) > 0
	case c.isUniqueLookup() != other.isUniqueLookup():
		return c.isUniqueLookup()
	case c.fixed != other.fixed && !c.isUniqueLookup():
		return c.fixed > other.fixed
	case len(c.columns) != len(other.columns) && !c.isUniqueLookup():
		return len(c.columns) > len(other.columns)
	}
	return c.ranges < other.ranges
}

func (c candidate) lookup(ctx *sql.Context) sql.IndexLookup {
	ranges := sql.NewMySQLIndexBuilder(ctx, c.index).Ranges(ctx)
	if c.ranges == 0 {
		ranges[0][0] = sql.EmptyRangeColumnExpr(ranges[0][0].Typ)
		return sql.IndexLookup{Index: c.index, Ranges: ranges, IsEmptyRange: true}
	}

	for position, allowed := range c.columns {
		var narrowed sql.MySQLRangeCollection
		for _, prefix := range ranges {
			for _, interval := range allowed {
				next := slices.Clone(prefix)
				next[position] = interval
				narrowed = append(narrowed, next)
			}
		}
		ranges = narrowed
	}
	return sql.IndexLookup{Index: c.index, Ranges: ranges}
}

// indexColumn finds the intervals that a filter allows in one column of an index. Its methods return false if the
// filter does not restrict the column.
type indexColumn struct {
	ctx      *sql.Context
	index    sql.Index
	position int
	// qualified is the column's name as the index has it, with the table's name in front. name is the bare name.
	qualified, name string
}

func newIndexColumn(ctx *sql.Context, index sql.Index, position int) indexColumn {
	qualified := strings.ToLower(index.Expressions()[position])
	name := strings.TrimPrefix(qualified, strings.ToLower(index.Table())+".")
	return indexColumn{ctx, index, position, qualified, name}
}

func (c indexColumn) forFilter(filter sql.Expression) (intervals, bool) {
	if c.ctx.Err() != nil {
		return nil, false
	}
	switch filter.(type) {
	case *expression.And:
		return c.forAnd(operandsOf[*expression.And](filter))
	case *expression.Or:
		return c.forOr(operandsOf[*expression.Or](filter))
	}

	comparison, isLeaf := asLeaf(c.project(filter))
	if !isLeaf || !c.matches(comparison.column) {
		return nil, false
	}
	return c.forComparison(comparison)
}

func (c indexColumn) matches(e sql.Expression) bool {
	column, isColumn := e.(*expression.GetField)
	return isColumn && strings.EqualFold(column.Name(), c.name)
}

// project turns an = or an IN on a row of columns, such as (a, b) IN ((1, 2), (3, 4)), into an IN on this column alone.
// It returns any other filter as it is.
func (c indexColumn) project(filter sql.Expression) sql.Expression {
	operator, left, right, _ := analyzer.IndexLeafChildren(filter)
	columns, _ := left.(expression.Tuple)
	rows, _ := right.(expression.Tuple)
	position := slices.IndexFunc(columns, c.matches)
	if operator == sql.IndexScanOpEq {
		rows = expression.Tuple{right}
	} else if operator != sql.IndexScanOpInSet {
		return filter
	}
	if position < 0 {
		return filter
	}

	members := make(expression.Tuple, len(rows))
	for i, listed := range rows {
		row, _ := listed.(expression.Tuple)
		if len(row) != len(columns) {
			return filter
		}
		members[i] = row[position]
	}
	return expression.NewInTuple(columns[position], members)
}

func (c indexColumn) forAnd(conjuncts []sql.Expression) (allowed intervals, bounded bool) {
	for _, conjunct := range conjuncts {
		next, restricts := c.forFilter(conjunct)
		switch {
		case !restricts:
		case !bounded:
			allowed, bounded = next, true
		default:
			allowed = c.intersect(allowed, next)
		}
	}
	return allowed, bounded
}

// intersect may return more than the intersection, if that would be costly or the values cannot be compared.
func (c indexColumn) intersect(fewer, more intervals) (both intervals) {
	if len(fewer) > len(more) {
		fewer, more = more, fewer
	}
	if len(fewer)*len(more) > max(maxProduct, len(more)) {
		return fewer
	}

	for _, a := range fewer {
		for _, b := range more {
			common, overlaps, err := a.TryIntersect(c.ctx, b)
			if err != nil {
				return fewer
			}
			if overlaps {
				both = append(both, common)
			}
		}
	}
	return both
}

func (c indexColumn) forOr(branches []sql.Expression) (allowed intervals, bounded bool) {
	for _, branch := range branches {
		next, restricts := c.forFilter(branch)
		if !restricts {
			return nil, false
		}
		allowed = append(allowed, next...)
	}
	return c.mergeOverlaps(allowed)
}

func (c indexColumn) mergeOverlaps(overlapping intervals) (intervals, bool) {
	merged, err := sql.SimplifyRangeColumn(c.ctx, overlapping...)
	return merged, err == nil
}

// forComparison uses the SQL engine's own range builder, so that the operand is converted just as for a small filter.
func (c indexColumn) forComparison(comparison leaf) (intervals, bool) {
	builder := sql.NewMySQLIndexBuilder(c.ctx, c.index)
	operands, isList := comparison.operand.(expression.Tuple)
	if !isList && comparison.operand != nil {
		operands = expression.Tuple{comparison.operand}
	}
	keys, keyTypes, constant := c.evaluate(operands)
	if !constant {
		return nil, false
	}

	switch comparison.operator {
	case sql.IndexScanOpIsNull:
		builder.IsNull(c.ctx, c.qualified)
	case sql.IndexScanOpEq, sql.IndexScanOpInSet:
		builder.In(c.ctx, c.qualified, keyTypes, keys)
	case sql.IndexScanOpGt:
		builder.GreaterThan(c.ctx, c.qualified, keyTypes[0], keys[0])
	case sql.IndexScanOpGte:
		builder.GreaterOrEqual(c.ctx, c.qualified, keyTypes[0], keys[0])
	case sql.IndexScanOpLt:
		builder.LessThan(c.ctx, c.qualified, keyTypes[0], keys[0])
	case sql.IndexScanOpLte:
		builder.LessOrEqual(c.ctx, c.qualified, keyTypes[0], keys[0])
	default:
		return nil, false
	}

	ranges := builder.Ranges(c.ctx)
	if ranges == nil {
		return nil, false // An operand does not convert to the column's type.
	}
	allowed := make(intervals, len(ranges))
	for i, each := range ranges {
		allowed[i] = each[c.position]
	}
	return c.mergeOverlaps(allowed)
}

// evaluate returns the values and types of some operands, if all are constant and can be evaluated without an error.
func (c indexColumn) evaluate(operands []sql.Expression) (keys []any, keyTypes []sql.Type, constant bool) {
	for _, operand := range operands {
		if transform.InspectExpr(c.ctx, operand, varies) {
			return nil, nil, false
		}
		key, err := operand.Eval(c.ctx, nil)
		if err != nil {
			return nil, nil, false
		}
		keys = append(keys, key)
		keyTypes = append(keyTypes, operand.Type(c.ctx))
	}
	return keys, keyTypes, true
}

// varies reports whether an expression may have another value when the plan runs.
func varies(_ *sql.Context, e sql.Expression) bool {
	switch e := e.(type) {
	case *expression.GetField, *plan.Subquery, *expression.BindVar, *expression.ProcedureParam:
		return true
	case sql.NonDeterministicExpression:
		return e.IsNonDeterministic()
	}
	return !e.Resolved()
}
