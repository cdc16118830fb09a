package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// allowGroupConstants wraps the rule that checks ONLY_FULL_GROUP_BY. The stock rule treats every leaf expression but a
// literal as an ungrouped column, so it refuses variables, subqueries and the columns of an outer query. If it refuses
// a plan, it is asked again about a copy that keeps only the real columns of the grouped rows.
func allowGroupConstants(validate analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		if _, _, err := validate(ctx, a, root, scope, selector, flags); err == nil {
			return root, transform.SameTree, nil
		}

		stripped, err := stripGroupConstants(ctx, root)
		if err == nil {
			_, _, err = validate(ctx, a, stripped, scope, selector, flags)
		}
		return root, transform.SameTree, err
	}
}

// stripGroupConstants applies [keepGroupedColumns] to each GROUP BY and to the nodes above it that read its groups.
func stripGroupConstants(ctx *sql.Context, root sql.Node) (sql.Node, error) {
	// The walk goes from the leaves upward, so group is the GROUP BY below the current node.
	var group *plan.GroupBy
	strip := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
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
		if sort, isSort := node.(*plan.Sort); isSort {
			return transform.OneNodeExpressions(ctx, node, skipAliases(sort.Child, keepGroupedColumns(group)))
		}
		return transform.OneNodeExpressions(ctx, node, keepGroupedColumns(group))
	}

	stripped, _, err := transform.NodeWithOpaque(ctx, root, strip)
	return stripped, err
}

// skipAliases replaces by TRUE each reference to an alias that is computed below a HAVING, and leaves other expressions
// to next. The stock rule checks such an alias in the select list, but does not recognise it in ORDER BY.
func skipAliases(input sql.Node, next transform.ExprFunc) transform.ExprFunc {
	var aliases sql.ColSet
	if having, isHaving := input.(*plan.Having); isHaving {
		for _, selected := range selectList(having.Child) {
			if alias, isAlias := selected.(*expression.Alias); isAlias {
				aliases.Add(alias.Id())
			}
		}
	}
	return func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if column, isColumn := e.(*expression.GetField); isColumn && aliases.Contains(column.Id()) {
			return expression.NewTrue(), transform.NewTree, nil
		}
		return next(ctx, e)
	}
}

// keepGroupedColumns replaces each leaf expression by a conjunction of the columns that it reads from the grouped rows,
// or by TRUE if it reads none.
func keepGroupedColumns(group *plan.GroupBy) transform.ExprFunc {
	return func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		var columnsRead sql.Expression = expression.NewTrue()
		switch e := e.(type) {
		case *expression.GetField:
			if !isOuterColumn(ctx, group, e) {
				return e, transform.SameTree, nil
			}
		case *plan.Subquery:
			for _, selected := range group.SelectDeps {
				column, isColumn := selected.(*expression.GetField)
				if isColumn && e.Correlated().Contains(column.Id()) {
					columnsRead = expression.NewAnd(columnsRead, column)
				}
			}
		case *expression.Literal:
			return e, transform.SameTree, nil
		default:
			if len(e.Children()) > 0 {
				return e, transform.SameTree, nil
			}
		}
		return columnsRead, transform.NewTree, nil
	}
}

// isOuterColumn reports whether a column belongs to an outer query, and not to the rows that are grouped.
func isOuterColumn(ctx *sql.Context, group *plan.GroupBy, column *expression.GetField) bool {
	return column.Table() != "" && !providesColumn(ctx, group.Child, column)
}

// WithOuterCells corrects the single row of an aggregate without GROUP BY. If that has no input rows, the SQL engine
// returns NULL even for the columns of the outer row, such as a trigger's NEW and OLD. They are copied from that row.
func WithOuterCells(ctx *sql.Context, group *plan.GroupBy, rows sql.RowIter, outer sql.Row) sql.RowIter {
	cells := map[int]any{}
	for position, selected := range group.SelectDeps {
		column, isColumn := selected.(*expression.GetField)
		if isColumn && column.Index() < len(outer) && isOuterColumn(ctx, group, column) {
			cells[position] = outer[column.Index()]
		}
	}
	return overwritingIter{rows, cells}
}

// overwritingIter sets the cells at some positions in every row.
type overwritingIter struct {
	sql.RowIter
	cells map[int]any
}

func (o overwritingIter) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := o.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	for position, cell := range o.cells {
		row[position] = cell
	}
	return row, nil
}
