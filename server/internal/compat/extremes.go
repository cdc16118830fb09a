package compat

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// seekExtremes replaces the SQL engine's shortcut for MIN and MAX, which drops the aggregate and so returns no row for
// an empty table. Here the aggregate stays, and reads only the first row of an index.
func seekExtremes(a *analyzer.Analyzer) {
	sortByIndex := privateRule(a, "replaceIdxSort").Apply
	privateRule(a, "replaceAgg").Apply = firstRowOnly(sortByIndex)
}

// firstRowOnly returns a rule that limits the input of a MIN or a MAX to one row, if sortByIndex finds an index that
// gives the right order.
func firstRowOnly(sortByIndex analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		if !analyzer.FlagIsSet(flags, sql.QFlagAggregation) {
			return root, transform.SameTree, nil
		}

		limitInput := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
			order, isExtreme := orderOfExtreme(ctx, node)
			if !isExtreme {
				return node, transform.SameTree, nil
			}
			sorted := plan.NewSort(sql.SortConditions{order}, node.Children()[0])
			ordered, same, err := sortByIndex(ctx, a, sorted, scope, selector, flags)
			if err != nil || same {
				return node, transform.SameTree, err
			}
			node, err = node.WithChildren(ctx, plan.NewLimit(expression.NewLiteral(1, types.Int64), ordered))
			return node, transform.NewTree, err
		}
		return transform.Node(ctx, root, limitInput)
	}
}

// orderOfExtreme returns the order that puts the answer first, if the node is a single MIN or MAX of a table's column.
func orderOfExtreme(ctx *sql.Context, node sql.Node) (order sql.SortCondition, isExtreme bool) {
	group, isGroup := node.(*plan.GroupBy)
	if !isGroup || len(group.SelectDeps) != 1 || len(group.GroupByExprs) != 0 {
		return order, false
	}
	switch group.Child.(type) {
	case *plan.ResolvedTable, *plan.IndexedTableAccess:
	default:
		return order, false
	}

	switch extreme := group.SelectDeps[0].(type) {
	case *aggregation.Max:
		order = sql.SortCondition{Expr: extreme.Child, Order: sql.Descending}
	case *aggregation.Min:
		order = sql.SortCondition{Expr: extreme.Child, Order: sql.Ascending}
	}
	column, isColumn := order.Expr.(*expression.GetField)
	// NULL sorts first but MIN skips it, so the first row of a nullable column may not be the answer.
	return order, isColumn && (order.Order == sql.Descending || !column.IsNullable(ctx))
}
