package operator

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// OrderOf returns the order that one of the SQL engine's comparisons <, <=, =, >= and > tests.
func OrderOf(e sql.Expression) (timefact.Order, bool) {
	switch e.(type) {
	case *expression.LessThan:
		return timefact.Less, true
	case *expression.LessThanOrEqual:
		return timefact.Less | timefact.Equal, true
	case *expression.Equals:
		return timefact.Equal, true
	case *expression.GreaterThanOrEqual:
		return timefact.Greater | timefact.Equal, true
	case *expression.GreaterThan:
		return timefact.Greater, true
	}
	return 0, false
}

var indexScanOps = map[timefact.Order]sql.IndexScanOp{
	timefact.Equal:                    sql.IndexScanOpEq,
	timefact.Less:                     sql.IndexScanOpLt,
	timefact.Less | timefact.Equal:    sql.IndexScanOpLte,
	timefact.Greater:                  sql.IndexScanOpGt,
	timefact.Greater | timefact.Equal: sql.IndexScanOpGte,
}

// IndexScanOp returns the kind of index scan that serves an order comparison.
func IndexScanOp(order timefact.Order) sql.IndexScanOp { return indexScanOps[order] }

// rewriteEquality handles = and <=>. The SQL engine can compare the operands once they are canonical text of one type.
func rewriteEquality(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	operands, hasTimepoint, err := unifyTypes(ctx, e.Children())
	if err != nil {
		return e, err
	}
	if !hasTimepoint {
		return mend.Operands(ctx, e)
	}
	return e.WithChildren(ctx, operands...)
}

func rewriteInList(ctx *sql.Context, in *expression.InTuple) (sql.Expression, error) {
	operands, hasTimepoint, err := unifyTypes(ctx, append([]sql.Expression{in.Left()}, in.Right().Children()...))
	if err != nil {
		return nil, err
	}
	if !hasTimepoint {
		return mend.Operands(ctx, in)
	}
	return expression.NewInTuple(operands[0], expression.NewTuple(operands[1:]...)), nil
}

func rewriteBetween(ctx *sql.Context, between *expression.Between) (sql.Expression, error) {
	operands, hasTimepoint, err := unifyTypes(ctx, []sql.Expression{between.Val, between.Lower, between.Upper})
	if !hasTimepoint || err != nil {
		return between, err
	}
	atLeast := expression.NewGreaterThanOrEqual(operands[0], operands[1])
	atMost := expression.NewLessThanOrEqual(operands[0], operands[2])
	return rewriteAndJoin(ctx, expression.NewAnd, atLeast, atMost)
}

// rewriteLike casts a TIMEPOINT to text. The optimiser turns LIKE into a range of texts, which must not reach an index
// that is ordered by time.
func rewriteLike(ctx *sql.Context, like *expression.Like) sql.Expression {
	if _, isTimepoint := expr.TimepointType(ctx, like.Left()); !isTimepoint {
		return like
	}
	asText := expression.NewConvert(like.Left(), expression.ConvertToChar)
	return expression.NewLike(asText, like.Right(), like.Escape)
}

// rewriteNegation handles <>, NOT IN, NOT BETWEEN and NOT LIKE.
func rewriteNegation(ctx *sql.Context, not *expression.Not) (sql.Expression, error) {
	// The difference between two equal infinities is neither equal nor unequal to a number. So for a difference,
	// a <> b means a < b OR a > b, and not NOT (a = b).
	equals, isEquals := not.Child.(*expression.Equals)
	if isEquals && slices.ContainsFunc(equals.Children(), isDifference) {
		less := expression.NewLessThan(equals.Left(), equals.Right())
		greater := expression.NewGreaterThan(equals.Left(), equals.Right())
		return rewriteAndJoin(ctx, expression.NewOr, less, greater)
	}

	child, err := rewrite(ctx, not.Child)
	return expression.NewNot(child), err
}

// rewriteAndJoin rewrites two tests, and joins them with AND or OR.
func rewriteAndJoin(
	ctx *sql.Context, join func(a, b sql.Expression) sql.Expression, a, b sql.Expression,
) (sql.Expression, error) {
	a, err := rewrite(ctx, a)
	if err != nil {
		return nil, err
	}
	b, err = rewrite(ctx, b)
	if err != nil {
		return nil, err
	}
	return join(a, b), nil
}

// rewriteOrder handles <, <=, > and >=. The result is NULL if either side is an unknown.
func rewriteOrder(ctx *sql.Context, written expression.BinaryExpression) (sql.Expression, error) {
	operands, hasTimepoint, err := unifyTypes(ctx, written.Children())
	if !hasTimepoint || err != nil {
		return written, err
	}
	if expr.IsRow(operands[0]) {
		return rewriteRowOrder(ctx, written, operands[0].(expression.Tuple), operands[1].(expression.Tuple))
	}

	order, _ := OrderOf(written)
	typ, _ := expr.TimepointType(ctx, operands[0])
	compare := func(ctx *sql.Context, left, right any) (any, error) {
		a, b, err := readBoth(ctx, typ.Unit, left, right)
		if a.Kind == timepoint.Unknown || b.Kind == timepoint.Unknown || err != nil {
			return nil, err
		}
		return order.Allows(a.Compare(b)), nil
	}
	comparison := &Operation{Written: written, resultType: types.Boolean, apply: compare}
	return comparison.WithChildren(ctx, operands...)
}

// rewriteRowOrder expands a comparison of rows: (a, b) <= (c, d) becomes a < c OR a = c AND b <= d.
func rewriteRowOrder(ctx *sql.Context, written sql.Expression, left, right expression.Tuple) (sql.Expression, error) {
	if len(left) == 1 {
		last, err := written.WithChildren(ctx, left[0], right[0])
		if err != nil {
			return nil, err
		}
		return rewrite(ctx, last)
	}

	var firstDecides sql.Expression = expression.NewLessThan(left[0], right[0])
	if order, _ := OrderOf(written); order&timefact.Greater != 0 {
		firstDecides = expression.NewGreaterThan(left[0], right[0])
	}
	rest, err := rewriteRowOrder(ctx, written, left[1:], right[1:])
	if err != nil {
		return nil, err
	}
	restDecides := expression.NewAnd(expression.NewEquals(left[0], right[0]), rest)
	return rewriteAndJoin(ctx, expression.NewOr, firstDecides, restDecides)
}
