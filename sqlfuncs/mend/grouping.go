package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// allowingConstants has ONLY_FULL_GROUP_BY judge a copy of the plan that shows only what depends on the grouped
// rows. The engine takes every leaf but a literal for one of their columns.
func allowingConstants(validate analyzer.RuleFunc) analyzer.RuleFunc {
	return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		if _, _, err := validate(ctx, a, root, scope, selector, flags); err == nil {
			return root, transform.SameTree, nil
		}
		var group *plan.GroupBy
		bare, _, err := transform.NodeWithOpaque(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
			switch node := node.(type) {
			case *plan.GroupBy:
				group = node
			case *plan.Project, *plan.Sort, *plan.Having, *plan.Distinct:
			default:
				group = nil
			}
			if group == nil {
				return node, transform.SameTree, nil
			}
			return transform.OneNodeExpressions(ctx, node, dependence(group))
		})
		if err == nil {
			_, _, err = validate(ctx, a, bare, scope, selector, flags)
		}
		return root, transform.SameTree, err
	}
}

// isOuter reports whether a column is that of an enclosing statement.
func isOuter(ctx *sql.Context, group *plan.GroupBy, column *expression.GetField) bool {
	return column.Table() != "" && !provides(ctx, group.Child, column)
}

// WithOuterCells mends the one row of an aggregate without GROUP BY. Over no rows, the engine makes NULL even of the
// columns of an enclosing statement.
func WithOuterCells(ctx *sql.Context, group *plan.GroupBy, rows sql.RowIter, outer sql.Row) sql.RowIter {
	cells := map[int]any{}
	for at, needed := range group.SelectDeps {
		if column, is := needed.(*expression.GetField); is && column.Index() < len(outer) && isOuter(ctx, group, column) {
			cells[at] = outer[column.Index()]
		}
	}
	return overwrittenRows{rows, cells}
}

type overwrittenRows struct {
	sql.RowIter
	cells map[int]any
}

func (o overwrittenRows) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := o.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	for at, cell := range o.cells {
		row[at] = cell
	}
	return row, nil
}

// dependence replaces each leaf by the grouped rows' columns that it reads.
func dependence(group *plan.GroupBy) transform.ExprFunc {
	return func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		var read sql.Expression = expression.NewTrue()
		switch e := e.(type) {
		case *expression.GetField:
			if !isOuter(ctx, group, e) {
				return e, transform.SameTree, nil
			}
		case *plan.Subquery:
			for _, needed := range group.SelectDeps {
				if field, is := needed.(*expression.GetField); is && e.Correlated().Contains(field.Id()) {
					read = expression.NewAnd(read, field)
				}
			}
		case *expression.Literal:
			return e, transform.SameTree, nil
		default:
			if len(e.Children()) > 0 {
				return e, transform.SameTree, nil
			}
		}
		return read, transform.NewTree, nil
	}
}
