package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// guardSubqueries guards the subqueries in a leaf of a question, with the views and derived tables that they read.
// It runs while the plan is built, before the optimiser can turn a comparison into an index range or a join.
func guardSubqueries(ctx *sql.Context, leaf sql.Expression) (_ sql.Expression, changed bool, err error) {
	if subquery, is := leaf.(*plan.Subquery); is {
		return guarding{ctx: ctx, distrustsText: mixesText(ctx, subquery)}.expression(subquery)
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

// isQuestion reports whether e is a question or a FACT, and not merely a part of a condition.
func isQuestion(e sql.Expression) bool {
	q, is := e.(*question)
	return is && !q.isOfKnown()
}

// mixesText reports whether a TIMEPOINT may become text within an expression: by a cast, a choice or a set operation.
func mixesText(ctx *sql.Context, e sql.Expression) (mixes bool) {
	inspectDeeply(e, func(part sql.Expression) {
		mixes = mixes || makesText(ctx, part)
		if subquery, is := part.(*plan.Subquery); is {
			eachNode(subquery.Query, func(node sql.Node) {
				switch node.(type) {
				case *plan.SetOp, *plan.RecursiveCte, *plan.ValueDerivedTable:
					mixes = true
				}
			})
		}
	})
	return mixes
}

// inspectDeeply visits an expression and all its parts, also within subqueries.
func inspectDeeply(e sql.Expression, visit func(sql.Expression)) {
	visit(e)
	for _, operand := range e.Children() {
		inspectDeeply(operand, visit)
	}
	if subquery, is := e.(*plan.Subquery); is {
		eachNode(subquery.Query, func(node sql.Node) {
			for _, inner := range expressionsOf(node) {
				inspectDeeply(inner, visit)
			}
		})
	}
}

func eachNode(node sql.Node, visit func(sql.Node)) {
	visit(node)
	for _, child := range node.Children() {
		eachNode(child, visit)
	}
}

func expressionsOf(node sql.Node) []sql.Expression {
	if holder, is := node.(sql.Expressioner); is {
		return holder.Expressions()
	}
	return nil
}

// query guards every expression of a plan. A key of ORDER BY is no operand, so unknowns may be sorted.
func (g guarding) query(root sql.Node) (_ sql.Node, changed bool, err error) {
	guardNode := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		guardAll := g.each
		if filters(node) {
			guardAll = g.filter
		}
		expressions, changed, err := guardAll(expressionsOf(node))
		if !changed || err != nil {
			return node, transform.SameTree, err
		}
		node, err = node.(sql.Expressioner).WithExpressions(ctx, expressions...)
		return node, transform.NewTree, err
	}
	root, same, err := transform.NodeWithOpaque(g.ctx, root, guardNode)
	return root, same == transform.NewTree, err
}

// filters reports whether the expression of a node, if it has one, is a condition on its rows.
func filters(node sql.Node) bool {
	switch node.(type) {
	case *plan.Filter, *plan.Having, *plan.JoinNode:
		return true
	}
	return false
}

// filter guards the condition of a node, if it has one. The tests that need no guard come first, so that an unknown
// in a row which they rule out is not met.
func (g guarding) filter(conditions []sql.Expression) (_ []sql.Expression, changed bool, _ error) {
	if len(conditions) == 0 {
		return nil, false, nil
	}
	var plain, guarded []sql.Expression
	for _, test := range expression.SplitConjunction(g.ctx, conditions[0]) {
		result, needed, err := g.expression(test)
		if err != nil {
			return nil, false, err
		}
		if isTimepointType(valueType(g.ctx, result)) {
			// As a truth value, a time is read as a number.
			result, needed = &guard{Expression: result, user: test}, true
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
// it, but it stands for a range of the index: that of the comparison, and that of the unknowns, which sort last.
func indexHint(ctx *sql.Context, test sql.Expression) (_ sql.Expression, exists bool) {
	comparison, is := test.(*operation)
	if !is {
		return nil, false
	}
	order, compares := orderOf(comparison.stock)
	operands := slices.Clone(comparison.Children())
	position := slices.IndexFunc(operands, isGuardedColumn)
	if !compares || comparison.refusal != nil || position < 0 || !isConstant(ctx, operands[1-position]) {
		return nil, false
	}
	column := operands[position].Children()[0]
	operands[position] = column
	stock, err := comparison.stock.WithChildren(ctx, operands...)
	if err != nil {
		return nil, false
	}
	wanted := indexRange{stock.(expression.BinaryExpression)}
	if boundsBelow := (order&timefact.Greater != 0) == (position == 0); boundsBelow {
		return wanted, true
	}
	unknowns := indexRange{expression.NewGreaterThan(column, expression.NewLiteral("infinity", column.Type(ctx)))}
	return expression.NewOr(wanted, unknowns), true
}

func isGuardedColumn(e sql.Expression) bool {
	if !isGuard(e) {
		return false
	}
	_, isColumn := e.Children()[0].(*expression.GetField)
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

// indexRange is true of every row. To the choice of an index it is its comparison.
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
	order, compares := orderOf(r.comparison)
	return scanOps[order], r.comparison.Left(), r.comparison.Right(), compares
}
