package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// Operands converts the operands of an operator that the SQL engine would misread. It runs before [Operator] and
// [Arithmetic], and corrects two faults:
//
//   - IN and <=> compare the bytes of texts whose collations differ.
//   - Arithmetic reads a DATE as the number YYYYMMDD000000, where MySQL reads YYYYMMDD, and a TIME as 0.
func Operands(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	switch e := e.(type) {
	case *expression.NullSafeEquals:
		left, right := e.Left(), e.Right()
		return e.WithChildren(ctx, adoptCollation(ctx, left, right), adoptCollation(ctx, right, left))
	case *expression.InTuple:
		list := slices.Clone(e.Right().Children())
		for i, item := range list {
			list[i] = adoptCollation(ctx, item, e.Left())
		}
		return expression.NewInTuple(e.Left(), expression.NewTuple(list...)), nil
	case expression.ArithmeticOp, *expression.BitOp:
		return withDatesAsNumbers(ctx, e)
	}
	return e, nil
}

// adoptCollation gives a text operand the type of the text that it is compared with, if that side's collation takes
// precedence. Rows are treated column by column.
func adoptCollation(ctx *sql.Context, operand, comparedWith sql.Expression) sql.Expression {
	row, isRow := operand.(expression.Tuple)
	if isRow && expr.IsRow(comparedWith) && len(row) == len(comparedWith.Children()) {
		row = slices.Clone(row)
		for i := range row {
			row[i] = adoptCollation(ctx, row[i], comparedWith.Children()[i])
		}
		return row
	}

	if !expr.HasType(comparedWith) || !operand.Resolved() {
		return operand
	}
	typ, isText := comparedWith.Type(ctx).(sql.StringType)
	if !isText || !types.IsTextOnly(typ) || !types.IsTextOnly(operand.Type(ctx)) {
		return operand
	}
	if operand.Type(ctx).(sql.StringType).Collation() == typ.Collation() {
		return operand
	}

	// As in a comparison with =, the side with the lower coercibility decides.
	_, own := sql.GetCoercibility(ctx, operand)
	_, theirs := sql.GetCoercibility(ctx, comparedWith)
	if own <= theirs {
		return operand
	}
	if content, isLiteral := expr.LiteralText(operand); isLiteral {
		return expression.NewLiteral(content, typ)
	}
	unchanged := func(_ *sql.Context, value any) (any, error) { return value, nil }
	return &expr.Cast{Operand: operand, ResultType: typ, Convert: unchanged}
}

// withDatesAsNumbers converts each operand that is a date or a time to its number.
func withDatesAsNumbers(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	operands := slices.Clone(e.Children())
	changed := false
	for i, operand := range operands {
		if number, isTemporal := datefunc.AsNumber(ctx, operand); isTemporal {
			operands[i], changed = number, true
		}
	}
	if !changed {
		return e, nil
	}
	return e.WithChildren(ctx, operands...)
}
