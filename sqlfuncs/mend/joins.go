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

// separateJoinConditions rewrites each tree of joins so that no inner join has a predicate on the nullable side of an
// outer join below it. When the SQL engine reorders such a tree, it may lose the condition of either join.
//
// A predicate that rejects NULLs turns the outer join into an inner one. Any other such predicate is taken out of its
// join. All predicates of the inner joins are then repeated in a filter above the tree.
func separateJoinConditions(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transformJoinTrees(ctx, root, func(tree *plan.JoinNode) (sql.Node, transform.TreeIdentity, error) {
		if !containsNode(tree, isNonInnerJoin) {
			return tree, transform.SameTree, nil
		}

		var lifted []sql.Expression
		rewritten, err := liftPredicates(ctx, tree, &lifted)
		if lifted != nil {
			rewritten = plan.NewFilter(ctx, expression.JoinAnd(lifted...), rewritten)
		}
		return rewritten, transform.NewTree, err
	})
}

// transformJoinTrees applies a change to the topmost join of each tree of joins. It does not enter subqueries, which
// the analyzer visits separately.
func transformJoinTrees(
	ctx *sql.Context, node sql.Node, change func(*plan.JoinNode) (sql.Node, transform.TreeIdentity, error),
) (sql.Node, transform.TreeIdentity, error) {
	if sql.IsOpaque(node) {
		return node, transform.SameTree, nil
	}
	if join, isJoin := node.(*plan.JoinNode); isJoin {
		return change(join)
	}

	children := node.Children()
	identity := transform.SameTree
	for i, child := range children {
		changed, same, err := transformJoinTrees(ctx, child, change)
		if err != nil {
			return nil, transform.SameTree, err
		}
		if !same {
			children = slices.Clone(children)
			children[i], identity = changed, transform.NewTree
		}
	}
	if identity == transform.SameTree {
		return node, identity, nil
	}

	node, err := node.WithChildren(ctx, children...)
	return node, identity, err
}

func isNonInnerJoin(node sql.Node) bool {
	join, isJoin := node.(*plan.JoinNode)
	return isJoin && join.Op != plan.JoinTypeInner
}

// liftPredicates rewrites a tree of joins, and appends the predicates of its inner joins to lifted. That is nil on the
// nullable side of an outer join, from where no predicate may move up.
func liftPredicates(ctx *sql.Context, node sql.Node, lifted *[]sql.Expression) (_ sql.Node, err error) {
	join, isJoin := node.(*plan.JoinNode)
	if !isJoin {
		return node, nil
	}

	liftedFromRight := lifted
	if join.Op == plan.JoinTypeInner && join.Filter != nil {
		join, err = liftOwnPredicates(ctx, join, lifted)
		if err != nil {
			return nil, err
		}
	} else if join.Op != plan.JoinTypeCross {
		liftedFromRight = nil
	}

	left, err := liftPredicates(ctx, join.Left(), lifted)
	if err != nil {
		return nil, err
	}
	right, err := liftPredicates(ctx, join.Right(), liftedFromRight)
	if err != nil {
		return nil, err
	}
	return join.WithChildren(ctx, left, right)
}

// liftOwnPredicates does the work of [liftPredicates] for the condition of one inner join.
func liftOwnPredicates(ctx *sql.Context, join *plan.JoinNode, lifted *[]sql.Expression) (*plan.JoinNode, error) {
	changed := *join
	predicates := expression.SplitConjunction(ctx, join.Filter)
	for _, predicate := range predicates {
		for _, column := range nullRejectedColumns(predicate) {
			changed = *outerToInnerJoins(ctx, &changed, column).(*plan.JoinNode)
		}
	}

	var kept []sql.Expression
	for _, predicate := range predicates {
		if !readsNullableSide(ctx, &changed, predicate) {
			kept = append(kept, predicate)
		} else if lifted == nil {
			return nil, sqlerr.Unsupported.New(
				"This mix of inner and outer joins is not supported: put the optional tables into a subquery in FROM")
		}
	}
	if lifted != nil {
		*lifted = append(*lifted, predicates...)
	}

	changed.Filter = expression.JoinAnd(kept...)
	if kept == nil {
		changed.Op = plan.JoinTypeCross
	}
	return &changed, nil
}

// nullRejectedColumns returns the columns that are direct operands of a comparison which is never true for NULL.
func nullRejectedColumns(predicate sql.Expression) (columns []*expression.GetField) {
	switch predicate.(type) {
	case *expression.Equals,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		for _, operand := range predicate.Children() {
			if cast, isCast := operand.(*conversion); isCast {
				operand = cast.operand
			}
			if column, isColumn := operand.(*expression.GetField); isColumn {
				columns = append(columns, column)
			}
		}
	}
	return columns
}

// providesColumn reports whether the table of a column is among those that a node reads.
func providesColumn(ctx *sql.Context, node sql.Node, column *expression.GetField) bool {
	return slices.ContainsFunc(node.Schema(ctx), func(provided *sql.Column) bool {
		return strings.EqualFold(provided.Source, column.Table())
	})
}

// outerToInnerJoins turns into an inner join each outer join that has a column on its nullable side.
func outerToInnerJoins(ctx *sql.Context, node sql.Node, column *expression.GetField) sql.Node {
	join, isJoin := node.(*plan.JoinNode)
	if !isJoin || !providesColumn(ctx, join, column) {
		return node
	}

	left := outerToInnerJoins(ctx, join.Left(), column)
	right := outerToInnerJoins(ctx, join.Right(), column)
	changed := plan.NewJoin(ctx, left, right, join.Op, join.Filter)
	if join.Op == plan.JoinTypeLeftOuter && providesColumn(ctx, join.Right(), column) {
		changed.Op = plan.JoinTypeInner
		if join.Filter == nil {
			changed.Op = plan.JoinTypeCross
		}
	}
	return changed.WithComment(join.Comment())
}

// readsNullableSide reports whether a predicate may read the nullable side of an outer join in a tree of joins.
func readsNullableSide(ctx *sql.Context, node sql.Node, predicate sql.Expression) bool {
	join, isJoin := node.(*plan.JoinNode)
	if !isJoin {
		return false
	}
	if readsNullableSide(ctx, join.Left(), predicate) || readsNullableSide(ctx, join.Right(), predicate) {
		return true
	}
	if join.Op != plan.JoinTypeLeftOuter {
		return false
	}

	return transform.InspectExpr(ctx, predicate, func(ctx *sql.Context, part sql.Expression) bool {
		if subquery, isSubquery := part.(*plan.Subquery); isSubquery {
			return !subquery.Correlated().Empty()
		}
		column, isColumn := part.(*expression.GetField)
		return isColumn && providesColumn(ctx, join.Right(), column)
	})
}

// hideMisplannedPredicates hides two kinds of comparison between columns from the join planner:
//
//   - An ordering, such as a.x < b.y. The SQL engine would choose its range heap join, which drops a table's filter.
//   - A second equality on one column in an outer join or an anti-join. From c = a and c = b the SQL engine concludes
//     that a = b, even for the rows that have no c.
func hideMisplannedPredicates(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		join, isJoin := node.(*plan.JoinNode)
		if !isJoin || join.Filter == nil {
			return node, transform.SameTree, nil
		}

		predicates := expression.SplitConjunction(ctx, join.Filter)
		identity := transform.SameTree
		var equated sql.ColSet
		for i, predicate := range predicates {
			columns := operandColumns(predicate)
			isMisplanned := false
			switch predicate.(type) {
			case *expression.Between, *expression.LessThan, *expression.LessThanOrEqual,
				*expression.GreaterThan, *expression.GreaterThanOrEqual:
				isMisplanned = columns.Len() > 1
			case *expression.Equals:
				// The equalities of USING and NATURAL have passed through no hook.
				if sides := predicate.Children(); collideAsDoubles(typeOf(ctx, sides[0]), typeOf(ctx, sides[1])) {
					predicate = expression.NewEquals(compareIntegersExactly(ctx, sides[0], sides[1]))
					predicates[i], identity = predicate, transform.NewTree
				}
				if columns.Len() > 1 && join.Op != plan.JoinTypeInner {
					isMisplanned = equated.Intersects(columns)
					equated = equated.Union(columns)
				}
			}
			if isMisplanned {
				predicates[i], identity = hideFromOptimizer(ctx, predicate), transform.NewTree
			}
		}
		return join.WithFilter(expression.JoinAnd(predicates...)), identity, nil
	})
}

// operandColumns returns the columns that are direct operands of a predicate.
func operandColumns(predicate sql.Expression) (columns sql.ColSet) {
	for _, operand := range predicate.Children() {
		if column, isColumn := operand.(*expression.GetField); isColumn {
			columns.Add(column.Id())
		}
	}
	return columns
}

// moveOnlyComparisons wraps the rule that moves the predicates of WHERE into cross joins. Above several joins, the rule
// is shown only comparisons of two columns. It would move a whole OR into a join that has only some of the OR's tables.
func moveOnlyComparisons(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		sealed, _, err := transform.Node(ctx, root, sealComplexPredicates)
		if err != nil {
			return nil, transform.SameTree, err
		}
		moved, same, err := rule(ctx, a, sealed, scope, selector, flags)
		if same || err != nil {
			return root, transform.SameTree, err
		}
		moved, _, err = transform.NodeExprs(ctx, moved, unsealPredicate)
		return moved, transform.NewTree, err
	}
}

// sealedPredicate has no children, so that a rule cannot see which columns it reads.
type sealedPredicate struct{ sql.Expression }

func (sealedPredicate) Children() []sql.Expression { return nil }

func sealComplexPredicates(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	filter, isFilter := node.(*plan.Filter)
	if !isFilter || !hasSeveralJoins(filter) {
		return node, transform.SameTree, nil
	}

	predicates := expression.SplitConjunction(ctx, filter.Expression)
	for i, predicate := range predicates {
		if len(nullRejectedColumns(predicate)) < 2 {
			predicates[i] = sealedPredicate{predicate}
		}
	}
	return plan.NewFilter(ctx, expression.JoinAnd(predicates...), filter.Child), transform.NewTree, nil
}

func unsealPredicate(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	if sealed, isSealed := e.(sealedPredicate); isSealed {
		return sealed.Expression, transform.NewTree, nil
	}
	return e, transform.SameTree, nil
}

func hasSeveralJoins(root sql.Node) bool {
	joins := 0
	return containsNode(root, func(node sql.Node) bool {
		if _, isJoin := node.(*plan.JoinNode); isJoin {
			joins++
		}
		return joins > 1
	})
}
