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

// maxProduct bounds the ranges that come of combining two sets of intervals, unless one set alone is larger.
const maxProduct = 20_000

// intervals are the values of one column that a filter may accept.
type intervals = []sql.MySQLRangeColumnExpr

// Lookup returns ranges that hold at least the rows which pass all the conjuncts. It finds none if the filter is small
// enough for the engine, or if no index helps.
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
		if next := newCandidate(ctx, index, conjuncts); next.beats(best) {
			best = next
		}
	}
	if best.index == nil {
		return lookup, false, ctx.Err()
	}
	return best.lookup(ctx), true, ctx.Err()
}

// candidate is what a filter says of the leading columns of an index.
type candidate struct {
	index   sql.Index
	columns []intervals
	// fixed counts the columns that are bound to single values, and ranges the combinations of all columns.
	fixed, ranges int
}

func newCandidate(ctx *sql.Context, index sql.Index, conjuncts []sql.Expression) candidate {
	c := candidate{index: index, ranges: 1}
	for position := range index.Expressions() {
		allowed, bounded := newIndexColumn(ctx, index, position).all(conjuncts)
		ranges := c.ranges * len(allowed)
		if !bounded || ranges > max(maxProduct, c.ranges, len(allowed)) {
			break
		}
		c.columns = append(c.columns, allowed)
		c.ranges = ranges
		if slices.ContainsFunc(allowed, func(interval sql.MySQLRangeColumnExpr) bool { return !isPoint(ctx, interval) }) {
			break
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

// fixesKey reports whether each range holds at most one row.
func (c candidate) fixesKey() bool {
	return c.index.IsUnique() && c.fixed == len(c.index.Expressions())
}

func (c candidate) beats(other candidate) bool {
	switch {
	case len(c.columns) == 0 || other.index == nil:
		return len(c.columns) > 0
	case c.fixesKey() != other.fixesKey():
		return c.fixesKey()
	case c.fixed != other.fixed && !c.fixesKey():
		return c.fixed > other.fixed
	case len(c.columns) != len(other.columns) && !c.fixesKey():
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

// indexColumn finds the intervals of one column of an index. Its methods report false if a filter does not bound it.
type indexColumn struct {
	ctx      *sql.Context
	index    sql.Index
	position int
	// qualified is the name by which the index knows the column, and name that without its table.
	qualified, name string
}

func newIndexColumn(ctx *sql.Context, index sql.Index, position int) indexColumn {
	qualified := strings.ToLower(index.Expressions()[position])
	name := strings.TrimPrefix(qualified, strings.ToLower(index.Table())+".")
	return indexColumn{ctx, index, position, qualified, name}
}

func (c indexColumn) of(filter sql.Expression) (intervals, bool) {
	if c.ctx.Err() != nil {
		return nil, false
	}
	switch filter.(type) {
	case *expression.And:
		return c.all(operandsOf[*expression.And](filter))
	case *expression.Or:
		return c.either(operandsOf[*expression.Or](filter))
	}
	test, isLeaf := asLeaf(c.project(filter))
	if !isLeaf || !c.is(test.column) {
		return nil, false
	}
	return c.compared(test)
}

func (c indexColumn) is(e sql.Expression) bool {
	column, isColumn := e.(*expression.GetField)
	return isColumn && strings.EqualFold(column.Name(), c.name)
}

// project turns a test of a row of columns for equality or membership into a test of this column alone.
func (c indexColumn) project(filter sql.Expression) sql.Expression {
	operator, left, right, _ := analyzer.IndexLeafChildren(filter)
	columns, _ := left.(expression.Tuple)
	rows, _ := right.(expression.Tuple)
	at := slices.IndexFunc(columns, c.is)
	if operator == sql.IndexScanOpEq {
		rows = expression.Tuple{right}
	} else if operator != sql.IndexScanOpInSet {
		return filter
	}
	if at < 0 {
		return filter
	}
	members := make(expression.Tuple, len(rows))
	for i, listed := range rows {
		row, _ := listed.(expression.Tuple)
		if len(row) != len(columns) {
			return filter
		}
		members[i] = row[at]
	}
	return expression.NewInTuple(columns[at], members)
}

func (c indexColumn) all(conjuncts []sql.Expression) (allowed intervals, bounded bool) {
	for _, conjunct := range conjuncts {
		next, bounds := c.of(conjunct)
		switch {
		case !bounds:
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

func (c indexColumn) either(branches []sql.Expression) (allowed intervals, bounded bool) {
	for _, branch := range branches {
		next, bounds := c.of(branch)
		if !bounds {
			return nil, false
		}
		allowed = append(allowed, next...)
	}
	return c.disjoint(allowed)
}

func (c indexColumn) disjoint(overlapping intervals) (intervals, bool) {
	merged, err := sql.SimplifyRangeColumn(c.ctx, overlapping...)
	return merged, err == nil
}

// compared has the engine convert the operand, so that the intervals are those which it would have made.
func (c indexColumn) compared(test leaf) (intervals, bool) {
	builder := sql.NewMySQLIndexBuilder(c.ctx, c.index)
	operands, isList := test.operand.(expression.Tuple)
	if !isList && test.operand != nil {
		operands = expression.Tuple{test.operand}
	}
	keys, keyTypes, constant := c.evaluate(operands)
	if !constant {
		return nil, false
	}
	switch test.operator {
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
	return c.disjoint(allowed)
}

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
