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

// Optimisations holds, by the name of an analyzer rule, what keeps that rule from changing an answer.
var Optimisations = map[string]func(analyzer.RuleFunc) analyzer.RuleFunc{
	"replaceIdxSort":             unless(misleadsSort),
	"applyIndexesFromOuterScope": unless(filtersLate),
	"optimizeJoins":              after(hideChains, restateJoins),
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

// misleadsSort finds a sort for which the engine would turn to an index beneath a LIMIT, or of another use of the table.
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
		return seen[table.Name()]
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

// hideChains hides the second equality on a column in the condition of an outer or anti-join. From c = a and c = b the
// engine would conclude that a = b even where there is no c.
func hideChains(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		join, is := node.(*plan.JoinNode)
		if !is || join.Op == plan.JoinTypeInner || join.Filter == nil {
			return node, transform.SameTree, nil
		}
		tests, same := expression.SplitConjunction(ctx, join.Filter), transform.SameTree
		var equated sql.ColSet
		for i, test := range tests {
			equality, is := test.(*expression.Equals)
			if !is {
				continue
			}
			left, leftIsColumn := equality.Left().(*expression.GetField)
			right, rightIsColumn := equality.Right().(*expression.GetField)
			if !leftIsColumn || !rightIsColumn {
				continue
			} else if pair := sql.NewColSet(left.Id(), right.Id()); equated.Intersects(pair) {
				tests[i], same = hidden(ctx, test), transform.NewTree
			} else {
				equated = equated.Union(pair)
			}
		}
		return join.WithFilter(expression.JoinAnd(tests...)), same, nil
	})
}

// hidden is a test that the optimiser does not recognise.
func hidden(ctx *sql.Context, test sql.Expression) sql.Expression {
	return &conversion{test, shapeOf(ctx, test), func(_ *sql.Context, truth any) (any, error) { return truth, nil }}
}

// restateJoins tests the conditions of inner joins again above a tree that also has other joins. In reordering such
// a tree, the engine may drop them.
func restateJoins(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if sql.IsOpaque(node) {
		return node, transform.SameTree, nil
	} else if join, is := node.(*plan.JoinNode); is {
		conditions := innerConditions(join)
		if len(conditions) == 0 || !contains(join, func(under sql.Node) bool {
			other, is := under.(*plan.JoinNode)
			return is && other.Op != plan.JoinTypeInner
		}) {
			return node, transform.SameTree, nil
		}
		return plan.NewFilter(ctx, expression.JoinAnd(conditions...), join), transform.NewTree, nil
	}
	children, same := slices.Clone(node.Children()), transform.SameTree
	for i, child := range children {
		changed, unchanged, err := restateJoins(ctx, child)
		if err != nil {
			return nil, transform.SameTree, err
		}
		children[i], same = changed, same && unchanged
	}
	if same {
		return node, same, nil
	}
	node, err := node.WithChildren(ctx, children...)
	return node, same, err
}

// innerConditions returns the conditions that hold for every row of a tree of joins.
func innerConditions(node sql.Node) (conditions []sql.Expression) {
	switch node := node.(type) {
	case *plan.Filter:
		return innerConditions(node.Child)
	case *plan.JoinNode:
		if node.Op == plan.JoinTypeFullOuter {
			return nil
		} else if conditions = innerConditions(node.Left()); node.Op != plan.JoinTypeInner && node.Op != plan.JoinTypeCross {
			return conditions
		} else if node.Filter != nil {
			conditions = append(conditions, node.Filter)
		}
		return append(conditions, innerConditions(node.Right())...)
	}
	return nil
}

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
