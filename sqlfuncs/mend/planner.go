package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// Optimisations holds, by the name of an analyzer rule, what keeps that rule from changing an answer.
var Optimisations = map[string]func(analyzer.RuleFunc) analyzer.RuleFunc{
	"replaceIdxSort":             sortingByIndex,
	"applyIndexesFromOuterScope": unless(filtersLate),
	"optimizeJoins":              planJoins,
	"pushFilters":                after(bundleTests),
	"replaceCrossJoins":          onPlainTests,
	"unnestInSubqueries":         after(guardSubqueries),
	// It would move a test out of a negated subquery as if that could not be NULL.
	"hoistOutOfScopeFilters": unless(func(*sql.Context, sql.Node) bool { return true }),
	"validateGroupBy":        allowingConstants,
}

func sortingByIndex(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return unless(misleadsSort)(unless(hasManyRanges)(rule))
}

func planJoins(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return after(untangleJoins, hideMisleading)(boundingSearch(rule))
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

// hasManyRanges finds a lookup that is cheaper to sort than to prove ordered. The engine would compare all its ranges
// with each other.
func hasManyRanges(ctx *sql.Context, node sql.Node) bool {
	const many = 1000
	table, isIndexed := node.(*plan.IndexedTableAccess)
	if !isIndexed || !table.IsStatic() {
		return false
	}
	lookup, _, err := table.GetLookup(ctx, nil)
	return err == nil && lookup.Ranges != nil && lookup.Ranges.Len() > many
}

// filtersLate finds a filter above a LIMIT or a window, which the engine would serve by an index beneath those.
func filtersLate(_ *sql.Context, node sql.Node) bool {
	_, filters := node.(*plan.Filter)
	return filters && contains(node, func(under sql.Node) bool {
		_, isWindow := under.(*plan.Window)
		return isWindow || cutsRows(under)
	})
}

// maxTests is the most tests of a conjunction that the optimiser is shown. It compares each with all the others.
const maxTests = 200

// bundleTests makes one test of the tail of a longer conjunction.
func bundleTests(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		filter, isFilter := node.(*plan.Filter)
		if !isFilter || countTests(filter.Expression) <= maxTests+1 {
			return node, transform.SameTree, nil
		}
		tests := expression.SplitConjunction(ctx, filter.Expression)
		tests = append(tests[:maxTests], hidden(ctx, expression.JoinAnd(tests[maxTests:]...)))
		return plan.NewFilter(ctx, expression.JoinAnd(tests...), filter.Child), transform.NewTree, nil
	})
}

func countTests(conjunction sql.Expression) int {
	if both, isAnd := conjunction.(*expression.And); isAnd {
		return countTests(both.LeftChild) + countTests(both.RightChild)
	}
	return 1
}

// hidden is a test that the optimiser does not recognise.
func hidden(ctx *sql.Context, test sql.Expression) sql.Expression {
	return &conversion{test, shapeOf(ctx, test), func(_ *sql.Context, truth any) (any, error) { return truth, nil }}
}
