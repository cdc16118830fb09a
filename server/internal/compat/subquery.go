package compat

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// meterSubqueries charges the results of subqueries to the statement's budget. The SQL engine reads each result into
// memory, without a limit. The correction extends the rule that gives subqueries their builder.
func meterSubqueries(a *analyzer.Analyzer) {
	rule := privateRule(a, "finalizeSubqueries")
	finalize := rule.Apply
	rule.Apply = func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		root, same, err := finalize(ctx, a, root, scope, selector, flags)
		if same || err != nil {
			return root, same, err
		}
		root, err = withMeteredSubqueries(ctx, root, a.ExecBuilder)
		return root, transform.NewTree, err
	}
}

func withMeteredSubqueries(ctx *sql.Context, root sql.Node, stock sql.NodeExecBuilder) (sql.Node, error) {
	meter := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		subquery, isSubquery := e.(*plan.Subquery)
		if !isSubquery {
			return e, transform.SameTree, nil
		}
		query, err := withMeteredSubqueries(ctx, subquery.Query, stock)
		builder := &subqueryBuilder{stock, subquery.CanCacheResults()}
		return subquery.WithQuery(query).WithExecBuilder(builder), transform.NewTree, err
	}
	root, _, err := transform.NodeExprsWithOpaque(ctx, root, meter)
	return root, err
}

// subqueryBuilder runs a subquery, and meters its result.
type subqueryBuilder struct {
	stock sql.NodeExecBuilder
	// isCached says that the result is kept for as long as the plan.
	isCached bool
}

func (b *subqueryBuilder) Build(ctx *sql.Context, node sql.Node, outer sql.Row) (sql.RowIter, error) {
	rows, err := b.stock.Build(ctx, node, outer)
	if err != nil {
		return nil, err
	}
	return &subqueryIter{rows, b, len(outer)}, nil
}

type subqueryIter struct {
	sql.RowIter
	builder *subqueryBuilder
	// outerCells counts the cells of the enclosing query, which start each row and are not kept.
	outerCells int
}

func (s *subqueryIter) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := s.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	kept := row[min(s.outerCells, len(row)):]
	if s.builder.isCached {
		return row, budget.HoldValues(ctx, s.builder, budget.HashEntryBytes, kept...)
	}
	return row, budget.HoldValues(ctx, s, budget.HashEntryBytes, kept...)
}
