// Package indexscan chooses index ranges for the filters that are too large for the engine.
//
// The engine multiplies a filter out into ranges over all columns of an index, and then compares each range with every
// other. Two lists of 1,000 values would take it days, and it cannot be stopped meanwhile. So [Guard] hides a large
// filter from it, and [Lookup] finds ranges that hold at least the filter's rows, one column at a time. This is sound
// because the filter is always applied again to the rows of a lookup.
package indexscan

import (
	"maps"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// maxEngineRanges is the most ranges that the engine is left to build.
const maxEngineRanges = 256

// Guard is a [sql.ExpressionTreeFilter] that shows the engine no large filter.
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
	return ranges > maxEngineRanges
}

func capped(ranges int) int { return min(ranges, maxEngineRanges+1) }

// countRanges estimates from above how many ranges the engine would make of a filter.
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

// countUnion allows for branches that overlap in several columns, which the engine cuts into a grid of ranges.
func countUnion(branches []sql.Expression) int {
	const maxDimensions = 3
	sum := 0
	for _, branch := range branches {
		sum = capped(sum + countRanges(branch))
		if sum > maxEngineRanges {
			return sum
		}
	}
	// A column spans an interval in a branch unless the branch fixes it.
	intervals := map[string]bool{}
	var first map[string]bool
	for _, branch := range branches {
		fixed := map[string]bool{}
		collectColumns(branch, fixed)
		if first == nil {
			first = maps.Clone(fixed)
		}
		for column := range first {
			intervals[column] = intervals[column] || !fixed[column]
		}
		for column, isFixed := range fixed {
			intervals[column] = intervals[column] || !isFixed || !first[column]
		}
	}
	maps.DeleteFunc(intervals, func(_ string, spans bool) bool { return !spans })
	ranges := sum
	for range min(len(intervals), maxDimensions) - 1 {
		ranges = capped(ranges * sum)
	}
	return ranges
}

// collectColumns notes the columns that a filter compares, and whether it tests each only for equality.
func collectColumns(filter sql.Expression, fixed map[string]bool) {
	switch filter.(type) {
	case *expression.And, *expression.Or:
		for _, operand := range filter.Children() {
			collectColumns(operand, fixed)
		}
		return
	}
	if test, isLeaf := asLeaf(filter); isLeaf {
		name := strings.ToLower(test.column.Name())
		wasFixed, seen := fixed[name]
		isEquality := test.operator == sql.IndexScanOpEq || test.operator == sql.IndexScanOpInSet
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

// leaf is a comparison with a column on its left. The operand is nil for IS NULL and IS NOT NULL.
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
