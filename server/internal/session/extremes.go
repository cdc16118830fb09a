package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// seekExtremes replaces the engine's shortcut for MIN and MAX, which drops the aggregate and so returns no row
// for an empty table. Here the aggregate stays, and reads only the first row of an index.
func seekExtremes(a *analyzer.Analyzer) {
	sortByIndex := ownRule(a, "replaceIdxSort").Apply
	ownRule(a, "replaceAgg").Apply = firstRowOnly(sortByIndex)
}

// ownRule returns one of an analyzer's rules, which it then no longer shares with other analyzers.
func ownRule(a *analyzer.Analyzer, name string) *analyzer.Rule {
	for _, batch := range a.Batches {
		if at := slices.IndexFunc(batch.Rules, func(r analyzer.Rule) bool { return r.Id.String() == name }); at >= 0 {
			batch.Rules = slices.Clone(batch.Rules)
			return &batch.Rules[at]
		}
	}
	panic("go-mysql-server has no rule " + name)
}

func firstRowOnly(sortByIndex analyzer.RuleFunc) analyzer.RuleFunc {
	return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		if !analyzer.FlagIsSet(flags, sql.QFlagAggregation) {
			return root, transform.SameTree, nil
		}
		return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
			order, wanted := extremeFirst(ctx, node)
			if !wanted {
				return node, transform.SameTree, nil
			}
			ordered, same, err := sortByIndex(ctx, a, plan.NewSort(sql.SortConditions{order}, node.Children()[0]), scope, selector, flags)
			if err != nil || same {
				return node, transform.SameTree, err
			}
			node, err = node.WithChildren(ctx, plan.NewLimit(expression.NewLiteral(1, types.Int64), ordered))
			return node, transform.NewTree, err
		})
	}
}

// extremeFirst returns the order that puts the answer first, if the node is a lone MIN or MAX of a table's column.
func extremeFirst(ctx *sql.Context, node sql.Node) (order sql.SortCondition, wanted bool) {
	group, grouped := node.(*plan.GroupBy)
	if !grouped || len(group.SelectDeps) != 1 || len(group.GroupByExprs) != 0 {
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
	column, plain := order.Expr.(*expression.GetField)
	// NULL sorts first, and MIN skips it.
	return order, plain && (order.Order == sql.Descending || !column.IsNullable(ctx))
}
