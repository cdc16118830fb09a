package rewrite

import (
	"cmp"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// ComparedLiterals wraps in a hook each operand of a comparison that may be a literal with a fraction. The SQL engine
// would convert the literal to the type of the other operand, and so round it.
func ComparedLiterals(test *ast.ComparisonExpr) {
	if !strings.ContainsAny(test.Operator, "<=>") {
		return
	}
	for _, side := range []*ast.Expr{&test.Left, &test.Right} {
		switch value := sqltree.Unparenthesize(*side).(type) {
		case *ast.SQLVal:
			if value.Type == ast.FloatVal || value.Type == ast.ValArg {
				*side = sqltree.Call(hook.Hold, value)
			}
		case *ast.UnaryExpr, *ast.ConvertExpr:
			*side = sqltree.Call(hook.Hold, value)
		}
	}
}

// BinaryCharsetCast turns a cast to CHAR CHARACTER SET binary into a cast to BINARY, because the SQL engine ignores the
// character set of a cast.
func BinaryCharsetCast(cast *ast.ConvertExpr) {
	if cast.Type.Operator != "" && strings.EqualFold(cast.Type.Charset, "binary") {
		cast.Type = &ast.ConvertType{Type: "binary", Length: cast.Type.Length}
	}
}

// SizedCast returns the hook that replaces a cast to a date or a time, or one with a length or a character set, which
// the SQL engine may ignore. It returns nil for any other cast.
func SizedCast(cast *ast.ConvertExpr) ast.Expr {
	name, charset := strings.ToLower(cast.Type.Type), strings.ToLower(cast.Type.Charset)
	if charset == "binary" || strings.HasPrefix(charset, "utf8") {
		charset = ""
	}
	if cast.Type.Length == nil && charset == "" && name != "time" && name != "date" && name != "datetime" {
		return nil
	}
	length := cmp.Or(cast.Type.Length, ast.NewIntVal([]byte("-1")))
	return sqltree.Call(hook.SizedCast, cast.Expr, ast.NewStrVal([]byte(name)), length, ast.NewStrVal([]byte(charset)))
}

// LocaleNumber replaces the 0 in SET lc_time_names = 0 by the locale of that number. The SQL engine takes only names.
func LocaleNumber(set *ast.Set) {
	for _, assignment := range set.Exprs {
		number, isLiteral := assignment.Expr.(*ast.SQLVal)
		isZero := isLiteral && number.Type == ast.IntVal && string(number.Val) == "0"
		if isZero && assignment.Scope != ast.SetScope_User && assignment.Name.Name.EqualString("lc_time_names") {
			assignment.Expr = ast.NewStrVal([]byte("en_US"))
		}
	}
}

// AggregateArguments wraps the arguments of an aggregate or a window function in a hook that tells them apart. The SQL
// engine computes only one of two calls that differ only in case, such as SUM(x = 'a') and SUM(x = 'A').
func AggregateArguments(call *ast.FuncExpr) { sqltree.WrapArguments(hook.Aggregate, call) }

// GroupConcat returns a plain call in which the clauses of GROUP_CONCAT are arguments. The SQL engine builds its own
// faulty aggregate for the special syntax, but looks up a plain call, and so finds the corrected one.
func GroupConcat(node *ast.GroupConcatExpr) ast.Expr {
	var value ast.Expr = &ast.FuncExpr{Name: ast.NewColIdent("concat"), Exprs: node.Exprs}
	if only, isExpression := node.Exprs[0].(*ast.AliasedExpr); isExpression && len(node.Exprs) == 1 {
		value = only.Expr
	}
	separator := node.Separator.SeparatorString
	if node.Separator.DefaultSeparator {
		separator = ","
	}

	arguments := []ast.Expr{value, ast.NewStrVal([]byte(separator)), ast.BoolVal(node.Distinct != "")}
	for _, order := range node.OrderBy {
		if item := itemAtPosition(node.Exprs, order.Expr); item != nil {
			order.Expr = item.Expr
		}
		arguments = append(arguments, order.Expr, ast.BoolVal(order.Direction == ast.DescScr))
	}
	call := sqltree.Call("group_concat", arguments...)
	AggregateArguments(call)
	return call
}
