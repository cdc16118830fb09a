package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// untangleJoins leaves no inner join a test of the optional side of an outer join beneath it. In reordering such a
// tree, the engine may lose either join's condition. A test that no NULL passes makes the outer join an inner one,
// and any other leaves its join. All tests of inner joins are then repeated above the tree.
func untangleJoins(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if sql.IsOpaque(node) {
		return node, transform.SameTree, nil
	} else if join, is := node.(*plan.JoinNode); is {
		if !contains(join, func(under sql.Node) bool {
			other, is := under.(*plan.JoinNode)
			return is && other.Op != plan.JoinTypeInner
		}) {
			return node, transform.SameTree, nil
		}
		var lifted []sql.Expression
		tree, err := untangle(ctx, join, &lifted)
		if lifted != nil {
			tree = plan.NewFilter(ctx, expression.JoinAnd(lifted...), tree)
		}
		return tree, transform.NewTree, err
	}
	children, same := slices.Clone(node.Children()), transform.SameTree
	for i, child := range children {
		changed, unchanged, err := untangleJoins(ctx, child)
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

func isOuterJoin(node sql.Node) bool {
	join, is := node.(*plan.JoinNode)
	return is && join.Op == plan.JoinTypeLeftOuter
}

// untangle adds the tests of inner joins to lifted, which is nil where none may rise.
func untangle(ctx *sql.Context, node sql.Node, lifted *[]sql.Expression) (sql.Node, error) {
	join, is := node.(*plan.JoinNode)
	if !is {
		return node, nil
	}
	changed, liftedFromRight := *join, lifted
	if join.Op == plan.JoinTypeInner && join.Filter != nil {
		tests := expression.SplitConjunction(ctx, join.Filter)
		for _, test := range tests {
			for _, column := range comparedColumns(test) {
				changed = *requiring(ctx, &changed, column).(*plan.JoinNode)
			}
		}
		var kept []sql.Expression
		for _, test := range tests {
			if !readsOptional(ctx, &changed, test) {
				kept = append(kept, test)
			} else if lifted == nil {
				return nil, sqlerr.Unsupported.New("This mix of inner and outer joins is not supported: put the optional tables into a subquery in FROM")
			}
		}
		if lifted != nil {
			*lifted = append(*lifted, tests...)
		}
		if changed.Filter = expression.JoinAnd(kept...); kept == nil {
			changed.Op = plan.JoinTypeCross
		}
	} else if join.Op != plan.JoinTypeCross {
		liftedFromRight = nil
	}
	left, err := untangle(ctx, changed.Left(), lifted)
	if err != nil {
		return nil, err
	}
	right, err := untangle(ctx, changed.Right(), liftedFromRight)
	if err != nil {
		return nil, err
	}
	return changed.WithChildren(ctx, left, right)
}

// comparedColumns returns the columns that are the very operands of a comparison which no NULL passes.
func comparedColumns(test sql.Expression) (columns []*expression.GetField) {
	switch test.(type) {
	case *expression.Equals, *expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		for _, operand := range test.Children() {
			if converted, is := operand.(*conversion); is {
				operand = converted.operand
			}
			if column, is := operand.(*expression.GetField); is {
				columns = append(columns, column)
			}
		}
	}
	return columns
}

func provides(ctx *sql.Context, node sql.Node, column *expression.GetField) bool {
	return slices.ContainsFunc(node.Schema(ctx), func(own *sql.Column) bool { return strings.EqualFold(own.Source, column.Table()) })
}

// requiring makes inner joins of the outer joins that could give a column as NULL.
func requiring(ctx *sql.Context, node sql.Node, column *expression.GetField) sql.Node {
	join, is := node.(*plan.JoinNode)
	if !is || !provides(ctx, join, column) {
		return node
	}
	changed := *plan.NewJoin(ctx, requiring(ctx, join.Left(), column), requiring(ctx, join.Right(), column), join.Op, join.Filter)
	if isOuterJoin(join) && provides(ctx, join.Right(), column) {
		if changed.Op = plan.JoinTypeInner; join.Filter == nil {
			changed.Op = plan.JoinTypeCross
		}
	}
	return changed.WithComment(join.Comment())
}

func readsOptional(ctx *sql.Context, node sql.Node, test sql.Expression) bool {
	join, is := node.(*plan.JoinNode)
	if !is {
		return false
	}
	return readsOptional(ctx, join.Left(), test) || readsOptional(ctx, join.Right(), test) ||
		isOuterJoin(join) && transform.InspectExpr(ctx, test, func(ctx *sql.Context, part sql.Expression) bool {
			if subquery, is := part.(*plan.Subquery); is {
				return !subquery.Correlated().Empty()
			}
			column, is := part.(*expression.GetField)
			return is && provides(ctx, join.Right(), column)
		})
}

// hideMisleading hides two kinds of test between columns from the planning of joins. One is an order, for which the
// engine's join of ranges would drop a table's filter. The other is a second equality on a column in an outer or
// anti-join: from c = a and c = b it would conclude that a = b even where there is no c.
func hideMisleading(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		join, is := node.(*plan.JoinNode)
		if !is || join.Filter == nil {
			return node, transform.SameTree, nil
		}
		tests, same := expression.SplitConjunction(ctx, join.Filter), transform.SameTree
		var equated sql.ColSet
		for i, test := range tests {
			var columns sql.ColSet
			for _, operand := range test.Children() {
				if column, is := operand.(*expression.GetField); is {
					columns.Add(column.Id())
				}
			}
			misleads := false
			switch test.(type) {
			case *expression.Between, *expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
				misleads = columns.Len() > 1
			case *expression.Equals:
				if columns.Len() > 1 && join.Op != plan.JoinTypeInner {
					misleads, equated = equated.Intersects(columns), equated.Union(columns)
				}
			}
			if misleads {
				tests[i], same = hidden(ctx, test), transform.NewTree
			}
		}
		return join.WithFilter(expression.JoinAnd(tests...)), same, nil
	})
}

// sealed is a test that shows none of its parts.
type sealed struct{ sql.Expression }

func (sealed) Children() []sql.Expression { return nil }

// onPlainTests shows the rule that moves WHERE into cross joins only comparisons, if there are several joins. It would
// give a join a whole OR, of which only a part is about its tables.
func onPlainTests(rule analyzer.RuleFunc) analyzer.RuleFunc {
	seal := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		filter, is := node.(*plan.Filter)
		joins := 0
		if !is || !contains(filter, func(under sql.Node) bool {
			if _, is := under.(*plan.JoinNode); is {
				joins++
			}
			return joins > 1
		}) {
			return node, transform.SameTree, nil
		}
		tests := expression.SplitConjunction(ctx, filter.Expression)
		for i, test := range tests {
			if len(comparedColumns(test)) < 2 {
				tests[i] = sealed{test}
			}
		}
		return plan.NewFilter(ctx, expression.JoinAnd(tests...), filter.Child), transform.NewTree, nil
	}
	return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		shown, _, err := transform.Node(ctx, root, seal)
		if err != nil {
			return nil, transform.SameTree, err
		}
		moved, same, err := rule(ctx, a, shown, scope, selector, flags)
		if same || err != nil {
			return root, transform.SameTree, err
		}
		moved, _, err = transform.NodeExprs(ctx, moved, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
			if test, is := e.(sealed); is {
				return test.Expression, transform.NewTree, nil
			}
			return e, transform.SameTree, nil
		})
		return moved, transform.NewTree, err
	}
}
