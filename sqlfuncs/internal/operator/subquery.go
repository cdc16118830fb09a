package operator

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// rewriteInSubquery gives both sides of x IN (SELECT ...) the same type, if either is a TIMEPOINT.
func rewriteInSubquery(ctx *sql.Context, in *plan.InSubquery) (sql.Expression, error) {
	if typ, isTimepoint := expr.TimepointType(ctx, in.Right()); isTimepoint {
		left, err := asOperand(ctx, in.Left(), typ)
		return plan.NewInSubquery(ctx, left, in.Right()), err
	}

	typ, isTimepoint := expr.TimepointType(ctx, in.Left())
	if !isTimepoint {
		return in, nil
	}
	subquery := in.Right().(*plan.Subquery)
	query, err := selectAsTimepoint(ctx, subquery.Query, typ)
	if err != nil {
		return nil, err
	}
	return plan.NewInSubquery(ctx, in.Left(), subquery.WithQuery(query)), nil
}

// selectAsTimepoint converts the one column of a subquery to a TIMEPOINT.
func selectAsTimepoint(ctx *sql.Context, query sql.Node, typ timepoint.Type) (sql.Node, error) {
	switch query := query.(type) {
	case *plan.Project:
		if len(query.Projections) == 1 {
			return query.WithExpressions(ctx, asTimepoint(ctx, query.Projections[0], typ))
		}
	case *plan.Distinct, *plan.Limit, *plan.Offset:
		child, err := selectAsTimepoint(ctx, query.Children()[0], typ)
		if err != nil {
			return nil, err
		}
		return query.WithChildren(ctx, child)
	}
	return nil, sqlerr.Unsupported.New(
		"A TIMEPOINT can be looked for only among times: have the subquery select CAST(... AS TIMEPOINT)")
}
