package syntax

import (
	"reflect"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// eachHolder visits the nodes under a value, each with the interface or pointer that holds it, and goes on into those
// for which the visit says so.
func eachHolder(v reflect.Value, visit func(holder reflect.Value, node ast.SQLNode) bool) {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if node, is := reflect.TypeAssert[ast.SQLNode](v); !v.IsNil() && (!is || reflect.ValueOf(node).IsZero() || visit(v, node)) {
			eachHolder(v.Elem(), visit)
		}
	case reflect.Slice:
		for i := range v.Len() {
			eachHolder(v.Index(i), visit)
		}
	case reflect.Struct:
		for _, field := range branches(v.Type()) {
			eachHolder(v.Field(field), visit)
		}
	}
}

// has reports whether there is a node of some kind among the roots or under them, but not within a subquery.
func has(kind func(ast.SQLNode) bool, roots ...ast.SQLNode) (found bool) {
	eachHolder(reflect.ValueOf(roots), func(_ reflect.Value, node ast.SQLNode) bool {
		_, isSubquery := node.(*ast.Subquery)
		found = found || kind(node)
		return !found && !isSubquery
	})
	return found
}

func isAggregate(node ast.SQLNode) bool {
	call, is := node.(*ast.FuncExpr)
	if !is || call.Over != nil {
		return false
	}
	aggregates, _ := planbuilder.IsAggregateFunc(nil, call.Name.Lowered()) // It has no errors.
	return aggregates
}

func isNumber(e ast.Expr, digits string) bool {
	literal, is := e.(*ast.SQLVal)
	return is && literal.Type == ast.IntVal && string(literal.Val) == digits
}

// numbered returns the member of a list that a key of ORDER BY names by its position, if no * is in the way.
func numbered(list ast.SelectExprs, key ast.Expr) *ast.AliasedExpr {
	for i, member := range list {
		if aliased, is := member.(*ast.AliasedExpr); !is || isNumber(key, strconv.Itoa(i+1)) {
			return aliased
		}
	}
	return nil
}

// nameDistinctKeys spells out the keys that a SELECT DISTINCT gives by position. The engine would compute them again,
// from cells that are gone.
func nameDistinctKeys(query *ast.Select) {
	for _, order := range query.OrderBy {
		if member := numbered(query.SelectExprs, order.Expr); member != nil && query.QueryOpts.Distinct {
			if _, isLiteral := member.Expr.(*ast.SQLVal); !member.As.IsEmpty() {
				order.Expr = &ast.ColName{Name: member.As}
			} else if !isLiteral {
				order.Expr = member.Expr
			}
		}
	}
}

// encloseLeft makes a table of a left side that is a set operation with its own ORDER BY or LIMIT, which the engine
// would apply to the whole.
func encloseLeft(operation *ast.SetOp) {
	left := operation.Left
	for inner, is := left.(*ast.ParenSelect); is; inner, is = left.(*ast.ParenSelect) {
		left = inner.Select
	}
	if inner, is := left.(*ast.SetOp); is && (inner.Limit != nil || len(inner.OrderBy) > 0) {
		operation.Left = &ast.Select{SelectExprs: ast.SelectExprs{new(ast.StarExpr)}, From: derived(inner, nil)}
	}
}

func derived(query ast.SelectStatement, columns ast.Columns) ast.TableExprs {
	return ast.TableExprs{&ast.AliasedTableExpr{
		Expr: &ast.Subquery{Select: query, Columns: columns}, As: ast.NewTableIdent("derived"), Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
	}}
}

// groupConcat turns the clauses of GROUP_CONCAT into arguments.
func groupConcat(node *ast.GroupConcatExpr) ast.Expr {
	var value ast.Expr = &ast.FuncExpr{Name: ast.NewColIdent("concat"), Exprs: node.Exprs}
	if only, is := node.Exprs[0].(*ast.AliasedExpr); is && len(node.Exprs) == 1 {
		value = only.Expr
	}
	separator := node.Separator.SeparatorString
	if node.Separator.DefaultSeparator {
		separator = ","
	}
	arguments := []ast.Expr{value, ast.NewStrVal([]byte(separator)), ast.BoolVal(node.Distinct != "")}
	for _, order := range node.OrderBy {
		if member := numbered(node.Exprs, order.Expr); member != nil {
			order.Expr = member.Expr
		}
		arguments = append(arguments, order.Expr, ast.BoolVal(order.Direction == ast.DescScr))
	}
	call := hooked("group_concat", arguments...)
	distinguishArguments(call)
	return call
}

func distinguishArguments(call *ast.FuncExpr) {
	for _, argument := range call.Exprs {
		if aliased, is := argument.(*ast.AliasedExpr); is {
			hookArgument(sqlfuncs.AggregateHook, &aliased.Expr)
		}
	}
}
