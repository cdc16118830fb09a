package question

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// KeepGuardsInPlace wraps an analyzer rule that pushes filters down to tables, so that it moves no guarded test.
// At the table, the guard would fail on the unknowns of rows that a join or an inner WHERE goes on to drop.
func KeepGuardsInPlace(pushDown analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		root, nonePinned, err := transform.Node(ctx, root, pinGuardedTests)
		if err != nil {
			return nil, transform.SameTree, err
		}
		root, same, err := pushDown(ctx, a, root, scope, selector, flags)
		if nonePinned || err != nil {
			return root, same, err
		}
		return transform.Node(ctx, root, unpinTests)
	}
}

// pinnedTest hides the columns of a test, so that the optimiser finds no table to push it down to.
type pinnedTest struct{ sql.Expression }

func (pinnedTest) Children() []sql.Expression { return nil }

func pinGuardedTests(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	condition := filterCondition(node)
	if condition == nil || !isGuarded(ctx, condition) {
		return node, transform.SameTree, nil
	}
	tests := expression.SplitConjunction(ctx, condition)
	for i, test := range tests {
		if isGuarded(ctx, test) {
			tests[i] = pinnedTest{test}
		}
	}
	return withTests(ctx, node, tests)
}

// unpinTests restores the pinned tests. It puts them last, as the optimiser may merge two filters in either order.
func unpinTests(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	condition := filterCondition(node)
	if condition == nil {
		return node, transform.SameTree, nil
	}

	var plain, guarded []sql.Expression
	for _, test := range expression.SplitConjunction(ctx, condition) {
		if pinned, isPinned := test.(pinnedTest); isPinned {
			guarded = append(guarded, pinned.Expression)
		} else {
			plain = append(plain, test)
		}
	}
	if guarded == nil {
		return node, transform.SameTree, nil
	}
	return withTests(ctx, node, slices.Concat(plain, guarded))
}

// filterCondition returns the condition by which a node filters rows, or nil if it has none.
func filterCondition(node sql.Node) sql.Expression {
	if !isFilter(node) {
		return nil
	}
	conditions := expr.OfNode(node)
	if len(conditions) == 0 {
		return nil
	}
	return conditions[0]
}

// withTests replaces the condition of a filter by the conjunction of some tests.
func withTests(ctx *sql.Context, filter sql.Node, tests []sql.Expression) (sql.Node, transform.TreeIdentity, error) {
	changed, err := filter.(sql.Expressioner).WithExpressions(ctx, expression.JoinAnd(tests...))
	return changed, transform.NewTree, err
}

// isGuarded reports whether a test can fail on an unknown.
func isGuarded(ctx *sql.Context, test sql.Expression) (guarded bool) {
	sql.Inspect(ctx, test, func(_ *sql.Context, part sql.Expression) bool {
		switch part := part.(type) {
		case *guard, equalityGuard:
			guarded = true
		case *question:
			guarded = guarded || part.onUnknown != nil
			return false
		case indexRange:
			return false
		}
		return !guarded
	})
	return guarded
}
