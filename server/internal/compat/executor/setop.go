package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// setOperation takes the DISTINCT of a UNION, and any ORDER BY, out of a set operation. The SQL engine would ignore
// collations, apply OFFSET before sorting, and observe no memory limit.
func (b Builder) setOperation(ctx *sql.Context, node *plan.SetOp, row sql.Row) (sql.RowIter, error) {
	if len(row) > 0 && !prependsRow(node) && !isLeftToStock(ctx, node) {
		// The SQL engine puts a trigger's row in front of the rows of every node except a set operation.
		prepended, _, err := plan.PrependRowInPlan(row, false)(ctx, node)
		if err != nil {
			return nil, err
		}
		return b.stock.Build(leaveToStock(ctx, prepended), prepended, row)
	}

	isUnion := node.SetOpType == plan.UnionType
	if hasFoldingCollation(node.Schema(ctx)) && !isUnion {
		return nil, sqlerr.Unsupported.New("INTERSECT and EXCEPT need a binary collation: use IN or NOT IN")
	}
	switch {
	case isUnion && node.Distinct, len(node.SortConditions) > 0:
		return b.stock.Build(ctx, withSeparateClauses(node), row)
	case isUnion:
		return nil, nil
	}
	return b.meterInputs(ctx, node, row, keepsHash)
}

// withSeparateClauses returns a plan in which the clauses of a set operation are nodes above it.
func withSeparateClauses(node *plan.SetOp) sql.Node {
	bare := *node
	bare.SortConditions, bare.Offset, bare.Limit = nil, nil, nil
	whole := sql.Node(&bare)
	if node.SetOpType == plan.UnionType && node.Distinct {
		bare.Distinct = false
		whole = plan.NewDistinct(whole)
	}

	if len(node.SortConditions) > 0 && node.Limit != nil && node.Offset == nil {
		return plan.NewTopN(node.SortConditions, node.Limit, whole)
	}
	if len(node.SortConditions) > 0 {
		whole = plan.NewSort(node.SortConditions, whole)
	}
	if node.Offset != nil {
		whole = plan.NewOffset(node.Offset, whole)
	}
	if node.Limit != nil {
		whole = plan.NewLimit(node.Limit, whole)
	}
	return whole
}

// prependsRow reports whether a plan already puts the enclosing row in front of its own.
func prependsRow(node sql.Node) bool {
	_, prepends := node.(*plan.PrependNode)
	return prepends || slices.ContainsFunc(node.Children(), prependsRow)
}
