package sqlfuncs

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

const guardAggregatesID analyzer.RuleId = -3

// guardAggregates is the analyzer rule that guards the aggregates, window functions and aliases that questions read.
// In LATEST(MAX(t)) the question sees only a column, which a node further down computes.
func guardAggregates(
	ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	return (&queryBlock{ctx: ctx}).guard(root)
}

// queryBlock is one SELECT. Its FROM and WHERE are ordinary SQL, whatever is then asked about their rows.
type queryBlock struct {
	ctx *sql.Context
	// asked holds the columns that the questions met so far depend on.
	asked sql.ColSet
}

// guard goes from the top down, so it meets each column's readers before the node that computes it.
func (b *queryBlock) guard(node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	node, same, err := transform.OneNodeExpressions(b.ctx, node, b.noteQuestion)
	if err != nil {
		return nil, transform.SameTree, err
	}
	if _, computesColumns := node.(sql.Projector); computesColumns && !b.asked.Empty() {
		columns, changed, err := b.guardAsked(expressionsOf(node))
		if changed && err == nil {
			node, err = node.(sql.Expressioner).WithExpressions(b.ctx, columns...)
			same = transform.NewTree
		}
		if err != nil {
			return nil, transform.SameTree, err
		}
	}
	var children []sql.Node
	for i, child := range node.Children() {
		guarded, childSame, err := b.blockUnder(node).guard(child)
		if err != nil {
			return nil, transform.SameTree, err
		}
		if childSame {
			continue
		}
		if children == nil {
			children = slices.Clone(node.Children())
		}
		children[i] = guarded
	}
	if children == nil {
		return node, same, nil
	}
	node, err = node.WithChildren(b.ctx, children...)
	return node, transform.NewTree, err
}

// noteQuestion notes what a question reads, and guards a subquery as a block of its own.
func (b *queryBlock) noteQuestion(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	if isQuestion(e) {
		b.noteColumns(e)
	}
	subquery, is := e.(*plan.Subquery)
	if !is {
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

func (b *queryBlock) noteColumns(reader sql.Expression) {
	sql.Inspect(b.ctx, reader, func(_ *sql.Context, part sql.Expression) bool {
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

// guardAsked guards those of a node's columns that questions depend on.
func (b *queryBlock) guardAsked(columns []sql.Expression) (_ []sql.Expression, changed bool, _ error) {
	columns = slices.Clone(columns)
	for i, column := range columns {
		if named, is := column.(sql.IdExpression); !is || !b.asked.Contains(named.Id()) {
			continue
		}
		b.noteColumns(column)
		guarded, needed, err := guarding{ctx: b.ctx, distrustsText: mixesText(b.ctx, column)}.expression(column)
		if err != nil {
			return nil, false, err
		}
		columns[i] = guarded
		changed = changed || needed
	}
	return columns, changed, nil
}

// blockUnder returns the block that the children of a node belong to.
func (b *queryBlock) blockUnder(node sql.Node) *queryBlock {
	if !sql.IsOpaque(node) {
		return b
	}
	inner := &queryBlock{ctx: b.ctx}
	if table, is := node.(*plan.SubqueryAlias); is && holdsGrouping(table) {
		for id, source := range table.ScopeMapping {
			if b.asked.Contains(id) {
				inner.noteColumns(source)
			}
		}
	}
	return inner
}

// holdsGrouping recognises the table into which the parser moves the aggregates of a SELECT that also has windows.
func holdsGrouping(table *plan.SubqueryAlias) bool {
	return len(table.ColumnNames) > 0 && strings.HasPrefix(table.ColumnNames[0], "grouped ")
}
