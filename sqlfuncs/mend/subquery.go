package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// maxUnnestedDepth is how deeply the subqueries of a plan may nest, if an EXISTS is to be turned into a join.
const maxUnnestedDepth = 8

// skipIfDeeplyNested wraps the rule that turns EXISTS into a join. That rule renames tables in time exponential in
// the depth of the subqueries, and cannot be stopped meanwhile. Deeper subqueries are therefore run as they are.
func skipIfDeeplyNested(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		if flags.SubqueryIsSet() && nestsDeeperThan(ctx, root, maxUnnestedDepth) {
			return root, transform.SameTree, nil
		}
		return rule(ctx, a, root, scope, selector, flags)
	}
}

// nestsDeeperThan reports whether the expressions of a plan have subqueries nested to more than some depth.
func nestsDeeperThan(ctx *sql.Context, root sql.Node, depth int) bool {
	isTooDeep := func(ctx *sql.Context, e sql.Expression) bool {
		subquery, isSubquery := e.(*plan.Subquery)
		return isSubquery && (depth == 0 || nestsDeeperThan(ctx, subquery.Query, depth-1))
	}
	return containsNode(root, func(node sql.Node) bool {
		holder, hasExpressions := node.(sql.Expressioner)
		return hasExpressions && slices.ContainsFunc(holder.Expressions(), func(e sql.Expression) bool {
			return transform.InspectExpr(ctx, e, isTooDeep)
		})
	})
}

// guardSubqueries runs before the rule that turns a comparison with a subquery into a join. That rule has two faults:
//
//   - Its anti-join for <> and NOT IN treats a NULL or a missing row as a different value. These predicates are hidden.
//   - Its semi-join for = accepts a subquery with several rows. A [singleRowCheck] is added to raise the error.
func guardSubqueries(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		filter, isFilter := node.(*plan.Filter)
		if !isFilter {
			return node, transform.SameTree, nil
		}

		predicates := expression.SplitConjunction(ctx, filter.Expression)
		hasChecks := slices.ContainsFunc(predicates, isSingleRowCheck)
		identity := transform.SameTree
		for i, predicate := range predicates {
			if becomesAntiJoin(predicate) {
				predicates[i], identity = hideFromOptimizer(ctx, predicate), transform.NewTree
				continue
			}
			subquery := comparedSubquery(predicate)
			if subquery != nil && !hasChecks && !hasAtMostOneRow(subquery.Query) {
				predicates, identity = append(predicates, singleRowCheck{subquery}), transform.NewTree
			}
		}

		if identity == transform.SameTree {
			return node, identity, nil
		}
		return plan.NewFilter(ctx, expression.JoinAnd(predicates...), filter.Child), identity, nil
	})
}

func becomesAntiJoin(predicate sql.Expression) bool {
	not, isNot := predicate.(*expression.Not)
	return isNot && (comparedSubquery(not.Child) != nil || isStockInSubquery(not.Child))
}

// comparedSubquery returns the uncorrelated scalar subquery on the right side of a comparison, or nil if there is none.
func comparedSubquery(predicate sql.Expression) *plan.Subquery {
	comparison, isComparison := predicate.(expression.Comparer)
	if !isComparison || isStockInSubquery(predicate) {
		return nil
	}
	if subquery, isSubquery := comparison.Right().(*plan.Subquery); isSubquery && subquery.CanCacheResults() {
		return subquery
	}
	return nil
}

func isStockInSubquery(predicate sql.Expression) bool {
	_, isIn := predicate.(*plan.InSubquery)
	return isIn
}

// hasAtMostOneRow reports whether the plan of a query proves that it cannot return several rows.
func hasAtMostOneRow(query sql.Node) bool {
	switch query := query.(type) {
	case *plan.Project:
		return hasAtMostOneRow(query.Child)
	case *plan.GroupBy:
		return len(query.GroupByExprs) == 0
	case *plan.Limit:
		return query.Limit.String() == "1"
	}
	return false
}

// singleRowCheck is a predicate that fails if its subquery has several rows, and is true otherwise.
type singleRowCheck struct{ sql.Expression }

func isSingleRowCheck(e sql.Expression) bool {
	_, isCheck := e.(singleRowCheck)
	return isCheck
}

func (singleRowCheck) Type(*sql.Context) sql.Type { return types.Boolean }

// Children wraps the subquery in an EXISTS, within which the analyzer accepts any number of columns.
func (c singleRowCheck) Children() []sql.Expression {
	return []sql.Expression{plan.NewExistsSubquery(c.Expression.(*plan.Subquery))}
}

func (singleRowCheck) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return singleRowCheck{children[0].Children()[0]}, nil
}

func (c singleRowCheck) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	_, err := c.Expression.Eval(ctx, row)
	return true, err
}
