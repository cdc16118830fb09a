package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// Optimisations holds, by the name of an analyzer rule, what keeps that rule from changing an answer.
var Optimisations = map[string]func(analyzer.RuleFunc) analyzer.RuleFunc{
	"replaceIdxSort":             unless(misleadsSort),
	"applyIndexesFromOuterScope": unless(filtersLate),
	"optimizeJoins":              after(untangleJoins, hideMisleading),
	"replaceCrossJoins":          onPlainTests,
	"unnestInSubqueries":         after(guardSubqueries),
	// It would move a test out of a negated subquery as if that could not be NULL.
	"hoistOutOfScopeFilters": unless(func(*sql.Context, sql.Node) bool { return true }),
	"validateGroupBy":        allowingConstants,
}

// unless leaves a rule out for a plan that has a node of some kind.
func unless(kind func(*sql.Context, sql.Node) bool) func(analyzer.RuleFunc) analyzer.RuleFunc {
	return func(rule analyzer.RuleFunc) analyzer.RuleFunc {
		return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
			if contains(root, func(node sql.Node) bool { return kind(ctx, node) }) {
				return root, transform.SameTree, nil
			}
			return rule(ctx, a, root, scope, selector, flags)
		}
	}
}

// after changes a plan before a rule sees it.
func after(changes ...transform.NodeFunc) func(analyzer.RuleFunc) analyzer.RuleFunc {
	return func(rule analyzer.RuleFunc) analyzer.RuleFunc {
		return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
			unchanged := transform.SameTree
			for _, change := range changes {
				changed, same, err := change(ctx, root)
				if err != nil {
					return nil, transform.SameTree, err
				}
				root, unchanged = changed, unchanged && same
			}
			root, same, err := rule(ctx, a, root, scope, selector, flags)
			return root, same && unchanged, err
		}
	}
}

// contains looks at a node and at all under it, but not into the subqueries of expressions.
func contains(root sql.Node, kind func(sql.Node) bool) bool {
	return kind(root) || slices.ContainsFunc(root.Children(), func(child sql.Node) bool { return contains(child, kind) })
}

func cutsRows(node sql.Node) bool {
	switch node.(type) {
	case *plan.Limit, *plan.Offset, *plan.TopN:
		return true
	}
	return false
}

// misleadsSort finds a sort for which the engine would turn to the wrong index: one beneath a LIMIT, of another use of
// the table, or in an inner loop of three tables.
func misleadsSort(_ *sql.Context, node sql.Node) bool {
	if _, sorts := node.(*plan.Sort); !sorts {
		return false
	}
	seen := map[string]bool{}
	return contains(node, func(under sql.Node) bool {
		table, is := under.(sql.TableNode)
		if !is {
			return cutsRows(under)
		}
		defer func() { seen[table.Name()] = true }()
		return seen[table.Name()] || len(seen) == 2
	})
}

// filtersLate finds a filter above a LIMIT or a window, which the engine would serve by an index beneath those.
func filtersLate(_ *sql.Context, node sql.Node) bool {
	_, filters := node.(*plan.Filter)
	return filters && contains(node, func(under sql.Node) bool {
		_, isWindow := under.(*plan.Window)
		return isWindow || cutsRows(under)
	})
}

// hidden is a test that the optimiser does not recognise.
func hidden(ctx *sql.Context, test sql.Expression) sql.Expression {
	return &conversion{test, shapeOf(ctx, test), func(_ *sql.Context, truth any) (any, error) { return truth, nil }}
}
