package safeupdate

import (
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// restrictsKey reports whether every row that passes a filter must pass a condition on a key column.
func restrictsKey(filter ast.Expr, isKey func(*ast.ColName) bool) bool {
	var namesKey func(ast.Expr) bool
	namesKey = func(operand ast.Expr) bool {
		switch operand := unwrap(operand).(type) {
		case *ast.ColName:
			return isKey(operand)
		case ast.ValTuple:
			return slices.ContainsFunc(operand, namesKey)
		}
		return false
	}
	switch test := unwrap(filter).(type) {
	case *ast.AndExpr:
		return restrictsKey(test.Left, isKey) || restrictsKey(test.Right, isKey)
	case *ast.OrExpr:
		return restrictsKey(test.Left, isKey) && restrictsKey(test.Right, isKey)
	case *ast.ComparisonExpr:
		return namesKey(test.Left) || namesKey(test.Right)
	case *ast.RangeCond:
		return namesKey(test.Left)
	case *ast.IsExpr:
		return namesKey(test.Expr)
	}
	return false
}

// unwrap strips the parentheses and the parser's hooks from around an expression.
func unwrap(e ast.Expr) ast.Expr {
	e = sqltree.Unparenthesize(e)
	wrappers := []string{hook.Operator, hook.Outer, hook.First}
	call, isCall := e.(*ast.FuncExpr)
	if isCall && slices.Contains(wrappers, call.Name.String()) && len(call.Exprs) > 0 {
		if operand, isExpression := call.Exprs[0].(*ast.AliasedExpr); isExpression {
			return unwrap(operand.Expr)
		}
	}
	return e
}
