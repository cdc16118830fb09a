package question

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// This file decides which operands need a guard.

// mayBeUnknown reports whether the value of an operand can be an unknown.
func (g guardInserter) mayBeUnknown(parent, operand sql.Expression) bool {
	if _, isLiteral := operand.(*expression.Literal); isLiteral {
		value, _ := expr.LiteralSymbol(operand)
		return value.Kind == timepoint.Unknown && ordersOrComputes(parent)
	}

	typ := operandType(g.ctx, operand)
	if row, isRow := typ.(types.TupleType); isRow {
		return slices.ContainsFunc(row, isTimepointType)
	}
	if !isTextType(typ) {
		return isTimepointType(typ)
	}
	// Text can name an unknown wherever it is read as a time, as a variable is when it is compared with a DATE.
	return g.textMayBeUnknown || isConversion(parent) || ordersOrComputes(parent) && !ordersTexts(g.ctx, parent)
}

// operandType returns the type of an expression. It returns nil for one that cannot be an unknown and must not be asked
// for its type.
func operandType(ctx *sql.Context, e sql.Expression) sql.Type {
	switch e.(type) {
	case *expression.Interval, *expression.Star, *expression.BindVar:
		return nil
	}
	if !expr.HasType(e) {
		return nil
	}
	return e.Type(ctx)
}

func isTimepointType(typ sql.Type) bool {
	_, isTimepoint := typ.(timepoint.Type)
	return isTimepoint
}

func isTextType(typ sql.Type) bool { return typ != nil && !isTimepointType(typ) && types.IsText(typ) }

// ordersTexts reports whether e is a comparison or a BETWEEN whose operands are all text.
func ordersTexts(ctx *sql.Context, e sql.Expression) bool {
	_, isComparison := operator.OrderOf(e)
	_, isBetween := e.(*expression.Between)
	isNotText := func(operand sql.Expression) bool { return !isTextType(operandType(ctx, operand)) }
	return (isComparison || isBetween) && !slices.ContainsFunc(e.Children(), isNotText)
}

// mishandlesUnknown reports whether parent does more with an operand than pass it through or compare it for equality.
func mishandlesUnknown(ctx *sql.Context, parent, operand sql.Expression) bool {
	switch parent := parent.(type) {
	case *operator.Operation:
		return true
	case *expr.Cast:
		return parent.DropsUnknowns
	case *expr.Call:
		return isGreatestOrLeast(parent.Name)
	case sql.WindowAdaptableExpression:
		return aggregateMishandlesUnknown(parent, operand)
	case *expression.Equals, *expression.NullSafeEquals, *expression.InTuple, *plan.InSubquery, *plan.ExistsSubquery,
		sql.IsNullExpression, sql.IsNotNullExpression, expression.Tuple:
		return false
	}
	return !passesThrough(ctx, parent)
}

// aggregateMishandlesUnknown is mishandlesUnknown for an aggregate or a window function. The operands of the latter
// include the keys of its PARTITION BY and ORDER BY.
func aggregateMishandlesUnknown(aggregate sql.WindowAdaptableExpression, operand sql.Expression) bool {
	if window := aggregate.Window(); window != nil {
		isOperand := func(key sql.Expression) bool { return key.String() == operand.String() }
		if slices.ContainsFunc(window.PartitionBy, isOperand) {
			return false
		}
		if slices.ContainsFunc(window.OrderBy.ToExpressions(), isOperand) {
			return true
		}
	}

	// The SQL engine prints the function's name first, and then either parentheses or a tree on new lines.
	printed := strings.ToLower(aggregate.String())
	name := printed[:max(0, strings.IndexAny(printed, "(\n"))]
	return name == "min" || name == "max" || readsDatesOrNumbers(name)
}

// passesThrough reports whether the value of e is that of one of its operands, perhaps as text.
func passesThrough(ctx *sql.Context, e sql.Expression) bool {
	switch e := e.(type) {
	case *expression.Alias, *expression.DistinctExpression, *expression.Case,
		*function.Coalesce, *function.If, *function.IfNull, *function.NullIf:
		return true
	case *expression.Convert:
		return isTextType(e.Type(ctx))
	}
	if isConversion(e) && isTextType(e.Type(ctx)) {
		return true
	}

	// A wrapper that a hook added prints as its operand. Its type alone would not identify it, because SUBSTRING also
	// has the type of its argument.
	operands := e.Children()
	isWrapper := len(operands) == 1 && strings.HasPrefix(e.String(), operands[0].String())
	return isWrapper && isTimepointType(operandType(ctx, e))
}

// isConversion reports whether e is an implicit conversion that package mend added.
func isConversion(e sql.Expression) bool {
	_, isSubstitute := e.(mend.Substitute)
	operands := e.Children()
	return isSubstitute && len(operands) == 1 && operands[0].String() == e.String()
}

// mayConvertToText reports whether a TIMEPOINT may become text anywhere in an expression or its subqueries: through a
// cast, a function, or an operation such as UNION that merges the types of columns.
func mayConvertToText(ctx *sql.Context, e sql.Expression) bool {
	isTimepoint := func(operand sql.Expression) bool { return isTimepointType(operandType(ctx, operand)) }
	if slices.ContainsFunc(e.Children(), isTimepoint) && isTextType(operandType(ctx, e)) {
		return true
	}
	if subquery, isSubquery := e.(*plan.Subquery); isSubquery && planMayConvertToText(ctx, subquery.Query) {
		return true
	}
	return slices.ContainsFunc(e.Children(), func(child sql.Expression) bool { return mayConvertToText(ctx, child) })
}

func planMayConvertToText(ctx *sql.Context, node sql.Node) bool {
	switch node.(type) {
	case *plan.SetOp, *plan.RecursiveCte, *plan.ValueDerivedTable:
		return true
	}
	inExpression := func(e sql.Expression) bool { return mayConvertToText(ctx, e) }
	inChild := func(child sql.Node) bool { return planMayConvertToText(ctx, child) }
	return slices.ContainsFunc(expr.OfNode(node), inExpression) || slices.ContainsFunc(node.Children(), inChild)
}
