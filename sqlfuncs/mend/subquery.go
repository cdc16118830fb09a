package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// guardSubqueries mends the comparisons with a subquery that the engine is about to make joins of. A join would take a
// missing row or a NULL for a difference, and pass over a second row.
func guardSubqueries(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		filter, is := node.(*plan.Filter)
		if !is {
			return node, transform.SameTree, nil
		}
		tests, same := expression.SplitConjunction(ctx, filter.Expression), transform.SameTree
		guarded := slices.ContainsFunc(tests, func(e sql.Expression) bool { _, is := e.(guard); return is })
		for i, test := range tests {
			if not, is := test.(*expression.Not); is && (comparedSubquery(not.Child) != nil || isInSubquery(not.Child)) {
				tests[i], same = hidden(ctx, test), transform.NewTree
			} else if subquery := comparedSubquery(test); subquery != nil && !guarded && !givesOneRow(subquery.Query) {
				tests, same = append(tests, guard{subquery}), transform.NewTree
			}
		}
		if same {
			return node, same, nil
		}
		return plan.NewFilter(ctx, expression.JoinAnd(tests...), filter.Child), same, nil
	})
}

func comparedSubquery(test sql.Expression) *plan.Subquery {
	if comparison, is := test.(expression.Comparer); is && !isInSubquery(test) {
		if subquery, is := comparison.Right().(*plan.Subquery); is && subquery.CanCacheResults() {
			return subquery
		}
	}
	return nil
}

func isInSubquery(test sql.Expression) bool {
	_, is := test.(*plan.InSubquery)
	return is
}

func givesOneRow(query sql.Node) bool {
	switch query := query.(type) {
	case *plan.Project:
		return givesOneRow(query.Child)
	case *plan.GroupBy:
		return len(query.GroupByExprs) == 0
	case *plan.Limit:
		return query.Limit.String() == "1"
	}
	return false
}

// guard is true unless its subquery has more than one row, which is an error.
type guard struct{ sql.Expression }

func (guard) Type(*sql.Context) sql.Type { return types.Boolean }

// Children gives the subquery in a form that may have any number of columns.
func (g guard) Children() []sql.Expression {
	return []sql.Expression{plan.NewExistsSubquery(g.Expression.(*plan.Subquery))}
}

func (guard) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return guard{children[0].Children()[0]}, nil
}

func (g guard) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	_, err := g.Expression.Eval(ctx, row)
	return true, err
}
