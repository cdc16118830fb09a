package sqltree

import (
	"cmp"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
)

// Call builds a call of a function, which is usually one of those of package hook.
func Call(name string, arguments ...ast.Expr) *ast.FuncExpr {
	call := &ast.FuncExpr{Name: ast.NewColIdent(name)}
	for _, argument := range arguments {
		call.Exprs = append(call.Exprs, &ast.AliasedExpr{Expr: argument})
	}
	return call
}

// WrapArgument replaces an expression by a call of a hook on it, unless it is a literal, a parameter or an INTERVAL.
func WrapArgument(hookName string, argument *ast.Expr) {
	switch (*argument).(type) {
	case *ast.SQLVal, *ast.NullVal, *ast.IntervalExpr:
	default:
		*argument = Call(hookName, *argument)
	}
}

// WrapArguments applies [WrapArgument] to each argument of a call.
func WrapArguments(hookName string, call *ast.FuncExpr) {
	for _, argument := range call.Exprs {
		if aliased, isExpression := argument.(*ast.AliasedExpr); isExpression {
			WrapArgument(hookName, &aliased.Expr)
		}
	}
}

// CastToTimepoint builds a cast to the TIMEPOINT type of a database. An empty database is the current one.
func CastToTimepoint(e ast.Expr, unit timepoint.Unit, database string) ast.Expr {
	call := Call(hook.Cast, e, ast.NewStrVal([]byte(unit.String())))
	call.Qualifier = ast.NewTableIdent(database)
	return call
}

// CastToDecimal builds a cast to DECIMAL. The precision and the scale may be nil.
func CastToDecimal(e ast.Expr, precision, scale *ast.SQLVal) ast.Expr {
	zero := ast.NewIntVal([]byte("0"))
	return Call(hook.Decimal, e, cmp.Or(precision, zero), cmp.Or(scale, zero))
}
