package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

func rewriteInSubquery(ctx *sql.Context, in *plan.InSubquery) (sql.Expression, error) {
	if typ, is := timepointOf(ctx, in.Right()); is {
		left, err := asOperand(ctx, in.Left(), typ)
		return plan.NewInSubquery(ctx, left, in.Right()), err
	}
	typ, is := timepointOf(ctx, in.Left())
	if !is {
		return in, nil
	}
	subquery := in.Right().(*plan.Subquery)
	query, err := selectingTimepoints(ctx, subquery.Query, typ)
	if err != nil {
		return nil, err
	}
	return plan.NewInSubquery(ctx, in.Left(), subquery.WithQuery(query)), nil
}

// selectingTimepoints converts the one column of a subquery.
func selectingTimepoints(ctx *sql.Context, query sql.Node, typ timepoint.Type) (sql.Node, error) {
	switch query := query.(type) {
	case *plan.Project:
		if len(query.Projections) == 1 {
			return query.WithExpressions(ctx, asTimepoint(ctx, query.Projections[0], typ))
		}
	case *plan.Distinct, *plan.Limit, *plan.Offset:
		child, err := selectingTimepoints(ctx, query.Children()[0], typ)
		if err != nil {
			return nil, err
		}
		return query.WithChildren(ctx, child)
	}
	return nil, sqlerr.Unsupported.New("A TIMEPOINT can be looked for only among times: have the subquery select CAST(... AS TIMEPOINT)")
}

// withCollatedMembers gives the text in a list the type of what is looked for. Otherwise the engine compares bytes.
func withCollatedMembers(ctx *sql.Context, in *expression.InTuple) sql.Expression {
	members := slices.Clone(in.Right().Children())
	for i, member := range members {
		members[i] = collatedLike(ctx, member, in.Left())
	}
	return expression.NewInTuple(in.Left(), expression.NewTuple(members...))
}

func collatedLike(ctx *sql.Context, member, sought sql.Expression) sql.Expression {
	if row, isRow := member.(expression.Tuple); isRow && isTuple(sought) && len(row) == len(sought.Children()) {
		row = slices.Clone(row)
		for i := range row {
			row[i] = collatedLike(ctx, row[i], sought.Children()[i])
		}
		return row
	} else if _, isArithmetic := sought.(expression.ArithmeticOp); isArithmetic || !sought.Resolved() || !member.Resolved() {
		return member
	}
	typ, isText := sought.Type(ctx).(sql.StringType)
	if !isText || !types.IsTextOnly(typ) || !types.IsTextOnly(member.Type(ctx)) || member.Type(ctx).(sql.StringType).Collation() == typ.Collation() {
		return member
	}
	// As in a comparison, the side whose collation is firmer decides.
	_, own := sql.GetCoercibility(ctx, member)
	if _, theirs := sql.GetCoercibility(ctx, sought); own <= theirs {
		return member
	} else if text, isLiteral := literalText(member); isLiteral {
		return expression.NewLiteral(text, typ)
	}
	return &cast{operand: member, typ: typ, convert: func(_ *sql.Context, value any) (any, error) { return value, nil }}
}
