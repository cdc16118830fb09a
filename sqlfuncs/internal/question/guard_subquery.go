package question

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
)

// guardSubqueries guards the subqueries in a leaf of a question, with the views and derived tables that they read.
// It runs while the plan is built, before the optimiser can turn a comparison into an index range or a join.
func guardSubqueries(ctx *sql.Context, leaf sql.Expression) (_ sql.Expression, changed bool, err error) {
	if subquery, isSubquery := leaf.(*plan.Subquery); isSubquery {
		return newGuardInserter(ctx, subquery).expression(subquery)
	}
	if isQuestion(leaf) {
		return leaf, false, nil
	}

	operands := slices.Clone(leaf.Children())
	for i, operand := range operands {
		guarded, needed, err := guardSubqueries(ctx, operand)
		if err != nil {
			return nil, false, err
		}
		operands[i] = guarded
		changed = changed || needed
	}
	if !changed {
		return leaf, false, nil
	}
	rebuilt, err := withOperands(ctx, leaf, operands)
	return rebuilt, true, err
}

// query guards every expression of a plan. A key of ORDER BY is not an operand of anything, so unknowns may be sorted.
func (g guardInserter) query(root sql.Node) (_ sql.Node, changed bool, err error) {
	guardNode := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		guardAll := g.expressions
		if isFilter(node) {
			guardAll = g.filter
		}
		expressions, changed, err := guardAll(expr.OfNode(node))
		if !changed || err != nil {
			return node, transform.SameTree, err
		}
		node, err = node.(sql.Expressioner).WithExpressions(ctx, expressions...)
		return node, transform.NewTree, err
	}
	root, same, err := transform.NodeWithOpaque(g.ctx, root, guardNode)
	return root, same == transform.NewTree, err
}

// isFilter reports whether the expression of a node, if it has one, is a condition on its rows.
func isFilter(node sql.Node) bool {
	switch node.(type) {
	case *plan.Filter, *plan.Having, *plan.JoinNode:
		return true
	}
	return false
}

// filter guards the condition of a node, if it has one. The tests that need no guard are put first, so that no guard
// fails on a row that they rule out.
func (g guardInserter) filter(conditions []sql.Expression) (_ []sql.Expression, changed bool, _ error) {
	if len(conditions) == 0 {
		return nil, false, nil
	}

	var plain, guarded []sql.Expression
	for _, test := range expression.SplitConjunction(g.ctx, conditions[0]) {
		result, needed, err := g.expression(test)
		if err != nil {
			return nil, false, err
		}
		if isTimepointType(operandType(g.ctx, result)) {
			// A time that is used as a truth value is read as a number.
			result = &guard{Expression: result, parent: test}
			needed = true
		}
		if !needed {
			plain = append(plain, test)
			continue
		}

		guarded = append(guarded, result)
		if hint, exists := indexHint(g.ctx, result); exists {
			plain = append(plain, hint)
		}
	}
	return []sql.Expression{expression.JoinAnd(slices.Concat(plain, guarded)...)}, guarded != nil, nil
}

// indexHint returns a test that lets an index serve a guarded comparison of a column with a constant. Every row passes
// the test, but it selects a range of the index: the rows that satisfy the comparison, and those with unknowns, which
// the guard must see. Unknowns sort after 'infinity'.
func indexHint(ctx *sql.Context, test sql.Expression) (_ sql.Expression, exists bool) {
	if equality, isEquality := test.(equalityGuard); isEquality {
		return equality.indexHint(ctx)
	}
	comparison, isOperation := test.(*operator.Operation)
	if !isOperation {
		return nil, false
	}
	order, compares := comparison.Order()
	operands := slices.Clone(comparison.Children())
	position := slices.IndexFunc(operands, isGuardedColumn)
	if !compares || position < 0 || !isConstant(ctx, operands[1-position]) {
		return nil, false
	}

	column := operands[position].(*guard).Unguarded()
	operands[position] = column
	unguarded, err := comparison.Written.WithChildren(ctx, operands...)
	if err != nil {
		return nil, false
	}
	matches := indexRange{unguarded.(expression.BinaryExpression)}

	// A range with only a lower bound already includes the unknowns.
	isLowerBound := (order&timefact.Greater != 0) == (position == 0)
	if isLowerBound {
		return matches, true
	}
	return expression.NewOr(matches, unknownsRange(ctx, column)), true
}

// unknownsRange returns the range of an index that holds the unknowns of a column.
func unknownsRange(ctx *sql.Context, column sql.Expression) sql.Expression {
	return indexRange{expression.NewGreaterThan(column, expression.NewLiteral("infinity", column.Type(ctx)))}
}

func isGuardedColumn(e sql.Expression) bool {
	guarded, isGuard := e.(*guard)
	if !isGuard {
		return false
	}
	_, isColumn := guarded.Unguarded().(*expression.GetField)
	return isColumn
}

func isConstant(ctx *sql.Context, e sql.Expression) bool {
	return !transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part.(type) {
		case *expression.GetField, *plan.Subquery, sql.NonDeterministicExpression:
			return true
		}
		return false
	})
}

// indexRange is a test that every row passes, but that the optimiser takes for a comparison when it chooses an index.
type indexRange struct{ comparison expression.BinaryExpression }

func (r indexRange) Resolved() bool                        { return r.comparison.Resolved() }
func (r indexRange) String() string                        { return "range" + r.comparison.String() }
func (r indexRange) Children() []sql.Expression            { return r.comparison.Children() }
func (indexRange) Type(*sql.Context) sql.Type              { return types.Boolean }
func (indexRange) IsNullable(*sql.Context) bool            { return false }
func (indexRange) Eval(*sql.Context, sql.Row) (any, error) { return true, nil }

func (r indexRange) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	comparison, err := r.comparison.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return indexRange{comparison.(expression.BinaryExpression)}, nil
}

func (r indexRange) IndexScanOperation() (op sql.IndexScanOp, left, right sql.Expression, serves bool) {
	order, compares := operator.OrderOf(r.comparison)
	return operator.IndexScanOp(order), r.comparison.Left(), r.comparison.Right(), compares
}
