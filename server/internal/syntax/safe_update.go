package syntax

import (
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// RestrictsKey reports whether every row that passes a filter must pass a test of a key column, as sql_safe_updates
// asks.
func RestrictsKey(filter ast.Expr, isKey func(*ast.ColName) bool) bool {
	var namesKey func(ast.Expr) bool
	namesKey = func(operand ast.Expr) bool {
		switch operand := unhooked(operand).(type) {
		case *ast.ColName:
			return isKey(operand)
		case ast.ValTuple:
			return slices.ContainsFunc(operand, namesKey)
		}
		return false
	}
	switch test := unhooked(filter).(type) {
	case *ast.AndExpr:
		return RestrictsKey(test.Left, isKey) || RestrictsKey(test.Right, isKey)
	case *ast.OrExpr:
		return RestrictsKey(test.Left, isKey) && RestrictsKey(test.Right, isKey)
	case *ast.ComparisonExpr:
		return namesKey(test.Left) || namesKey(test.Right)
	case *ast.RangeCond:
		return namesKey(test.Left)
	case *ast.IsExpr:
		return namesKey(test.Expr)
	}
	return false
}

// unhooked returns an expression without the parentheses and hooks around it.
func unhooked(e ast.Expr) ast.Expr {
	e = unparenthesized(e)
	wrappers := []string{sqlfuncs.OperatorHook, sqlfuncs.OuterHook, sqlfuncs.FirstHook}
	if call, is := e.(*ast.FuncExpr); is && slices.Contains(wrappers, call.Name.String()) && len(call.Exprs) > 0 {
		if operand, is := call.Exprs[0].(*ast.AliasedExpr); is {
			return unhooked(operand.Expr)
		}
	}
	return e
}
