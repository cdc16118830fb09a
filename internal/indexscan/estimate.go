// Package indexscan chooses index ranges for the filters that are too large for the SQL engine.
//
// The SQL engine multiplies a filter out into ranges over all columns of an index, and then compares each range with
// every other. Two IN lists of 1,000 values would take it days, and it cannot be stopped meanwhile. So [Guard] hides a
// large filter from it, and [Lookup] chooses the ranges instead, one column at a time.
//
// Invariant: the ranges cover every row that passes the filter. They may cover more, because the filter is always
// applied again to the rows of a lookup.
//
// estimate.go decides which filters are large, and lookup.go finds their ranges.
package indexscan

import (
	"maps"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// maxStockRanges is the most ranges that the SQL engine is allowed to build.
const maxStockRanges = 256

// Guard is a [sql.ExpressionTreeFilter] that replaces a large filter by TRUE before the SQL engine chooses an index.
type Guard struct{}

// Next implements [sql.ExpressionTreeFilter].
func (Guard) Next(filter sql.Expression) sql.Expression {
	if isLarge(filter) {
		return expression.NewLiteral(true, types.Boolean)
	}
	return filter
}

func isLarge(conjuncts ...sql.Expression) bool {
	ranges := 1
	for _, conjunct := range conjuncts {
		ranges = capped(ranges * countRanges(conjunct))
	}
	return ranges > maxStockRanges
}

// capped keeps a count from overflowing. All counts above the limit are treated alike.
func capped(ranges int) int { return min(ranges, maxStockRanges+1) }

// countRanges returns an upper estimate of how many ranges the SQL engine would build for a filter.
func countRanges(filter sql.Expression) int {
	switch filter := filter.(type) {
	case *expression.And:
		return capped(countRanges(filter.LeftChild) * countRanges(filter.RightChild))
	case *expression.Or:
		return countUnion(operandsOf[*expression.Or](filter))
	}

	operator, _, right, isLeaf := analyzer.IndexLeafChildren(filter)
	members, _ := right.(expression.Tuple)
	switch {
	case !isLeaf:
		return 1
	case operator == sql.IndexScanOpNotEq || operator == sql.IndexScanOpNotInSet:
		return capped(max(1, len(members)) + 1)
	}
	return capped(max(1, len(members)))
}

// countUnion is [countRanges] for the branches of an OR. If they overlap in several columns, the SQL engine cuts them
// into a grid, with one dimension for each such column.
func countUnion(branches []sql.Expression) int {
	const maxDimensions = 3
	sum := 0
	for _, branch := range branches {
		sum = capped(sum + countRanges(branch))
		if sum > maxStockRanges {
			return sum
		}
	}

	ranges := sum
	for range min(countSpannedColumns(branches), maxDimensions) - 1 {
		ranges = capped(ranges * sum)
	}
	return ranges
}

// countSpannedColumns counts the compared columns in which some branch allows a whole interval, because it does not fix
// the column to single values.
func countSpannedColumns(branches []sql.Expression) int {
	spanned := map[string]bool{}
	var first map[string]bool
	for _, branch := range branches {
		fixed := map[string]bool{}
		collectColumns(branch, fixed)
		if first == nil {
			first = maps.Clone(fixed)
		}
		for column := range first {
			spanned[column] = spanned[column] || !fixed[column]
		}
		for column, isFixed := range fixed {
			spanned[column] = spanned[column] || !isFixed || !first[column]
		}
	}

	maps.DeleteFunc(spanned, func(_ string, spans bool) bool { return !spans })
	return len(spanned)
}

// collectColumns adds to fixed each column that a filter compares. Its value says whether all those comparisons are
// equalities.
func collectColumns(filter sql.Expression, fixed map[string]bool) {
	switch filter.(type) {
	case *expression.And, *expression.Or:
		for _, operand := range filter.Children() {
			collectColumns(operand, fixed)
		}
		return
	}

	if comparison, isLeaf := asLeaf(filter); isLeaf {
		name := strings.ToLower(comparison.column.Name())
		wasFixed, seen := fixed[name]
		isEquality := comparison.operator == sql.IndexScanOpEq || comparison.operator == sql.IndexScanOpInSet
		fixed[name] = isEquality && (wasFixed || !seen)
	}
}

// operandsOf flattens a chain of AND or of OR. It does not recurse, since a list of rows makes a very long chain.
func operandsOf[Operator sql.Expression](chain sql.Expression) (operands []sql.Expression) {
	pending := []sql.Expression{chain}
	for len(pending) > 0 {
		last := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if _, continues := last.(Operator); continues {
			pending = append(pending, last.Children()...)
		} else {
			operands = append(operands, last)
		}
	}
	return operands
}

// leaf is a comparison, turned so that its column is on the left. The operand is nil for IS NULL and IS NOT NULL.
type leaf struct {
	column   *expression.GetField
	operator sql.IndexScanOp
	operand  sql.Expression
}

func asLeaf(filter sql.Expression) (leaf, bool) {
	operator, left, right, isLeaf := analyzer.IndexLeafChildren(filter)
	if column, isColumn := left.(*expression.GetField); isLeaf && isColumn {
		return leaf{column, operator, right}, true
	}
	column, isColumn := right.(*expression.GetField)
	return leaf{column, operator.Swap(), left}, isLeaf && isColumn
}
