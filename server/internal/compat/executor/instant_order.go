package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// orderByInstant makes a sort, a MIN or a MAX compare TIMESTAMPs as instants. The SQL engine compares their local
// times, whose order is wrong in the hour that repeats when clocks go back. It declines if no key is affected.
func (b Builder) orderByInstant(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	switch node := node.(type) {
	case *plan.Sort:
		if conditions := sortByInstant(ctx, node.SortConditions); conditions != nil {
			return b.stock.Build(ctx, plan.NewSort(conditions, node.Child), row)
		}
	case *plan.TopN:
		if conditions := sortByInstant(ctx, node.SortConditions); conditions != nil {
			changed := *node
			changed.SortConditions = conditions
			return b.stock.Build(ctx, &changed, row)
		}
	case *plan.GroupBy:
		aggregates, err := extremesByInstant(ctx, node.SelectDeps)
		if aggregates == nil || err != nil {
			return nil, err
		}
		changed := *node
		changed.SelectDeps = aggregates
		return b.stock.Build(leaveToStock(ctx, &changed), &changed, row)
	}
	return nil, nil
}

// sortByInstant returns the conditions with their TIMESTAMP keys corrected, or nil if none needs that.
func sortByInstant(ctx *sql.Context, conditions sql.SortConditions) (changed sql.SortConditions) {
	for i, condition := range conditions {
		if key, differs := mend.ByInstant(ctx, condition.Expr); differs {
			if changed == nil {
				changed = slices.Clone(conditions)
			}
			changed[i].Expr = key
		}
	}
	return changed
}

// extremesByInstant returns the expressions with each MIN and MAX of a TIMESTAMP corrected, or nil if none needs that.
func extremesByInstant(ctx *sql.Context, selected []sql.Expression) (changed []sql.Expression, err error) {
	for i, each := range selected {
		switch each.(type) {
		case *aggregation.Min, *aggregation.Max:
			argument, differs := mend.ByInstant(ctx, each.Children()[0])
			if !differs {
				continue
			}
			if changed == nil {
				changed = slices.Clone(selected)
			}
			changed[i], err = each.WithChildren(ctx, argument)
			if err != nil {
				return nil, err
			}
		}
	}
	return changed, nil
}
