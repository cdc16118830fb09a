package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// keepGuardsInPlace changes the named rule so that it pushes no guarded test down to a table. There the test would meet
// the unknowns of rows that a join or an inner WHERE goes on to drop.
func keepGuardsInPlace(rules []analyzer.Rule, name string) {
	position := slices.IndexFunc(rules, func(rule analyzer.Rule) bool { return rule.Id.String() == name })
	pushDown := rules[position].Apply
	rules[position].Apply = func(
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

// pinned is a test that shows none of its columns, so it seems to belong to no table.
type pinned struct{ sql.Expression }

func (pinned) Children() []sql.Expression { return nil }

func pinGuardedTests(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if !filters(node) {
		return node, transform.SameTree, nil
	}
	conditions := expressionsOf(node)
	if len(conditions) == 0 || !isGuarded(ctx, conditions[0]) {
		return node, transform.SameTree, nil
	}
	tests := expression.SplitConjunction(ctx, conditions[0])
	for i, test := range tests {
		if isGuarded(ctx, test) {
			tests[i] = pinned{test}
		}
	}
	node, err := node.(sql.Expressioner).WithExpressions(ctx, expression.JoinAnd(tests...))
	return node, transform.NewTree, err
}

// unpinTests puts the pinned tests last, as the engine may have merged two filters in either order.
func unpinTests(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	conditions := expressionsOf(node)
	if !filters(node) || len(conditions) == 0 {
		return node, transform.SameTree, nil
	}
	var plain, guarded []sql.Expression
	for _, test := range expression.SplitConjunction(ctx, conditions[0]) {
		if hidden, is := test.(pinned); is {
			guarded = append(guarded, hidden.Expression)
		} else {
			plain = append(plain, test)
		}
	}
	if guarded == nil {
		return node, transform.SameTree, nil
	}
	node, err := node.(sql.Expressioner).WithExpressions(ctx, expression.JoinAnd(slices.Concat(plain, guarded)...))
	return node, transform.NewTree, err
}

// isGuarded reports whether a test fails on an unknown.
func isGuarded(ctx *sql.Context, test sql.Expression) (guarded bool) {
	sql.Inspect(ctx, test, func(_ *sql.Context, part sql.Expression) bool {
		switch part := part.(type) {
		case *guard:
			guarded = true
		case *question:
			guarded = guarded || part.refusal != nil
			return false
		case indexRange:
			return false
		}
		return !guarded
	})
	return guarded
}
