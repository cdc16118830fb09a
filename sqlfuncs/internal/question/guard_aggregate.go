package question

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// GuardAggregates is the analyzer rule that guards the aggregates, window functions and aliases that questions read.
// It must be a rule because in LATEST(MAX(t)) the question sees only a column, which a node below it computes.
func GuardAggregates(
	ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	return (&queryBlock{ctx: ctx}).guard(root)
}

// queryBlock is one SELECT. Its FROM and WHERE stay ordinary SQL, whatever is then asked about their rows,
// except as [queryBlock.guardAggregatedRows] says.
type queryBlock struct {
	ctx *sql.Context
	// asked holds the columns that the questions found so far depend on.
	asked sql.ColSet
	// isDerived is set for a view or a derived table whose columns the questions of an enclosing block read.
	isDerived bool
}

// guard works from the top of the plan down, so it finds the readers of each column before the node that computes it.
func (b *queryBlock) guard(node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	node, same, err := transform.OneNodeExpressions(b.ctx, node, b.visitExpression)
	if err != nil {
		return nil, transform.SameTree, err
	}
	node, sameColumns, err := b.guardAskedColumns(node)
	if err != nil {
		return nil, transform.SameTree, err
	}
	node, sameChildren, err := b.guardChildren(node)
	if err != nil {
		return nil, transform.SameTree, err
	}
	node, sameInput, err := b.guardAggregatedRows(node)
	return node, same && sameColumns && sameChildren && sameInput, err
}

// guardAggregatedRows guards all the input of a view's or a derived table's aggregate, if a question reads its result.
// That result is as wrong as a subquery's would be if a WHERE below it had passed over an unknown.
func (b *queryBlock) guardAggregatedRows(node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	isAskedAggregate := func(column sql.Expression) bool {
		return transform.InspectExpr(b.ctx, column, func(_ *sql.Context, part sql.Expression) bool {
			aggregate, isAggregate := part.(sql.WindowAdaptableExpression)
			return isAggregate && b.asked.Contains(aggregate.Id())
		})
	}
	if !b.isDerived || len(node.Children()) != 1 || !slices.ContainsFunc(expr.OfNode(node), isAskedAggregate) {
		return node, transform.SameTree, nil
	}

	input := node.Children()[0]
	inserter := guardInserter{ctx: b.ctx, textMayBeUnknown: planMayConvertToText(b.ctx, input)}
	input, changed, err := inserter.query(input)
	if !changed || err != nil {
		return node, transform.SameTree, err
	}
	node, err = node.WithChildren(b.ctx, input)
	return node, transform.NewTree, err
}

// visitExpression records the columns that a question reads, and guards a subquery as a block of its own.
func (b *queryBlock) visitExpression(
	ctx *sql.Context, e sql.Expression,
) (sql.Expression, transform.TreeIdentity, error) {
	if isQuestion(e) {
		b.recordColumns(e)
	}
	subquery, isSubquery := e.(*plan.Subquery)
	if !isSubquery {
		return e, transform.SameTree, nil
	}

	inner := &queryBlock{ctx: ctx}
	query, same, err := inner.guard(subquery.Query)
	b.asked.UnionWith(inner.asked.Intersection(subquery.Correlated()))
	if same || err != nil {
		return e, transform.SameTree, err
	}
	return subquery.WithQuery(query), transform.NewTree, nil
}

// recordColumns adds the columns that an expression reads to those that questions depend on.
func (b *queryBlock) recordColumns(e sql.Expression) {
	sql.Inspect(b.ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part := part.(type) {
		case *plan.Subquery:
			b.asked.UnionWith(part.Correlated())
		case sql.IdExpression:
			if part.Id() != 0 {
				b.asked.Add(part.Id())
			}
		}
		return true
	})
}

// guardAskedColumns guards the columns that a node computes and that questions depend on.
func (b *queryBlock) guardAskedColumns(node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if _, computesColumns := node.(sql.Projector); !computesColumns || b.asked.Empty() {
		return node, transform.SameTree, nil
	}

	columns := slices.Clone(expr.OfNode(node))
	changed := false
	for i, column := range columns {
		if identified, hasID := column.(sql.IdExpression); !hasID || !b.asked.Contains(identified.Id()) {
			continue
		}
		b.recordColumns(column)
		guarded, needed, err := newGuardInserter(b.ctx, column).expression(column)
		if err != nil {
			return nil, transform.SameTree, err
		}
		columns[i] = guarded
		changed = changed || needed
	}

	if !changed {
		return node, transform.SameTree, nil
	}
	node, err := node.(sql.Expressioner).WithExpressions(b.ctx, columns...)
	return node, transform.NewTree, err
}

func (b *queryBlock) guardChildren(node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	var children []sql.Node
	for i, child := range node.Children() {
		guarded, same, err := b.blockUnder(node).guard(child)
		if err != nil {
			return nil, transform.SameTree, err
		}
		if same {
			continue
		}
		if children == nil {
			children = slices.Clone(node.Children())
		}
		children[i] = guarded
	}

	if children == nil {
		return node, transform.SameTree, nil
	}
	node, err := node.WithChildren(b.ctx, children...)
	return node, transform.NewTree, err
}

// blockUnder returns the block that the children of a node belong to.
func (b *queryBlock) blockUnder(node sql.Node) *queryBlock {
	if !sql.IsOpaque(node) {
		return b
	}
	inner := &queryBlock{ctx: b.ctx}
	if table, isDerived := node.(*plan.SubqueryAlias); isDerived {
		inner.isDerived = b.isDerived || !holdsMovedAggregates(table)
		for id, source := range table.ScopeMapping {
			if b.asked.Contains(id) {
				inner.recordColumns(source)
			}
		}
	}
	return inner
}

// holdsMovedAggregates recognises the derived table into which the parser moves the aggregates of a SELECT that also
// has window functions. The user wrote those aggregates in the enclosing block, so its questions apply to them.
func holdsMovedAggregates(table *plan.SubqueryAlias) bool {
	return len(table.ColumnNames) > 0 && strings.HasPrefix(table.ColumnNames[0], "grouped ")
}
