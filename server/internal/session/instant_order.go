package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// orderByInstant runs a node that orders a TIMESTAMP in a zone whose clocks go back. For others it returns nil.
func (e executor) orderByInstant(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	switch node := node.(type) {
	case *plan.Sort:
		if conditions := sortByInstant(ctx, node.SortConditions); conditions != nil {
			return e.engine.Build(ctx, plan.NewSort(conditions, node.Child), row)
		}
	case *plan.TopN:
		if conditions := sortByInstant(ctx, node.SortConditions); conditions != nil {
			changed := *node
			changed.SortConditions = conditions
			return e.engine.Build(ctx, &changed, row)
		}
	case *plan.GroupBy:
		aggregates, err := extremesByInstant(ctx, node.SelectDeps)
		if aggregates == nil || err != nil {
			return nil, err
		}
		changed := *node
		changed.SelectDeps = aggregates
		return e.engine.Build(delegating(ctx, &changed), &changed, row)
	}
	return nil, nil
}

// sortByInstant returns nil if the conditions need no change.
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

// extremesByInstant returns nil if no MIN or MAX needs a change.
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
			if changed[i], err = each.WithChildren(ctx, argument); err != nil {
				return nil, err
			}
		}
	}
	return changed, nil
}
