package syntax

import (
	"reflect"
	"slices"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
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

func isA[T ast.SQLNode](node ast.SQLNode) bool {
	_, matches := node.(T)
	return matches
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

// joinsSafely reports whether the engine may make a join of the subquery of an EXISTS. It would drop an aggregate or
// a limit, and lose the outer columns that an ON or another subquery reads.
func joinsSafely(subquery ast.SelectStatement) bool {
	query, is := subquery.(*ast.Select)
	if !is || query.Limit != nil && !isNumber(query.Limit.Rowcount, "1") || has(isAggregate, query.SelectExprs) {
		return false
	}
	return !has(isA[*ast.Subquery], query.From) && !reachesOut(query.From, query.From) &&
		!has(func(node ast.SQLNode) bool { return isA[*ast.Subquery](node) && reachesOut(node, query.From) }, query.Where)
}

// reachesOut reports whether a node names a column of a table that is neither among some, nor its own.
func reachesOut(root ast.SQLNode, tables ast.TableExprs) (found bool) {
	eachHolder(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
		switch node := node.(type) {
		case *ast.Select:
			tables = slices.Concat(tables, node.From)
		case *ast.ColName:
			found = found || !node.Qualifier.IsEmpty() && !namesTable(tables, node.Qualifier.Name.String())
		}
		return true
	})
	return found
}

// relayHaving has the variables of HAVING, and the qualified columns in its aggregates, found in WHERE. In HAVING the
// engine knows no variables, and only the first column of each name.
func relayHaving(query *ast.Select) {
	if query.Having == nil {
		return
	}
	var sent []ast.Expr
	var relay func(within bool) func(reflect.Value, ast.SQLNode) bool
	relay = func(within bool) func(reflect.Value, ast.SQLNode) bool {
		return func(holder reflect.Value, node ast.SQLNode) bool {
			if name, is := node.(*ast.ColName); is && within && !name.Qualifier.IsEmpty() || isVariableUse(node) {
				column := new(mend.Relay)
				sent = append(sent, column.Send(node.(ast.Expr)))
				replace(holder, column.Receive())
			} else if !within && isAggregate(node) {
				eachHolder(reflect.ValueOf(node.(*ast.FuncExpr).Exprs), relay(true))
			} else {
				_, isSubquery := node.(*ast.Subquery)
				return !isSubquery
			}
			return false
		}
	}
	if eachHolder(reflect.ValueOf(query.Having), relay(false)); sent != nil {
		buildInWhere(&query.Where, sent)
	}
}

// buildInWhere has the engine build some expressions along with a condition, and then drop them.
func buildInWhere(where **ast.Where, carried []ast.Expr) {
	if *where == nil {
		*where = ast.NewWhere(ast.WhereStr, ast.BoolVal(true))
	}
	(*where).Expr = hooked(hook.First, slices.Concat([]ast.Expr{(*where).Expr}, carried)...)
}

// lastSelect returns the SELECT that ends a query.
func lastSelect(query ast.SelectStatement) *ast.Select {
	switch query := query.(type) {
	case *ast.ParenSelect:
		return lastSelect(query.Select)
	case *ast.SetOp:
		return lastSelect(query.Right)
	}
	last, _ := query.(*ast.Select)
	return last
}

// uniteColumns lets each column of a set operation's right side see that of the left.
func uniteColumns(operation *ast.SetOp) {
	left, right := lastSelect(operation.Left), lastSelect(operation.Right)
	if left == nil || right == nil || len(right.OrderBy) > 0 {
		return
	}
	for i := range min(len(left.SelectExprs), len(right.SelectExprs)) {
		above, isExpression := left.SelectExprs[i].(*ast.AliasedExpr)
		below, alsoIs := right.SelectExprs[i].(*ast.AliasedExpr)
		if !isExpression || !alsoIs {
			return
		}
		column := new(mend.Relay)
		above.Expr, below.Expr = column.Send(above.Expr), column.Unite(below.Expr)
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
		operation.Left = &ast.Select{SelectExprs: ast.SelectExprs{new(ast.StarExpr)}, From: derived(inner, "derived", nil)}
	}
}

func derived(query ast.SelectStatement, name string, columns ast.Columns) ast.TableExprs {
	return ast.TableExprs{&ast.AliasedTableExpr{
		Expr: &ast.Subquery{Select: query, Columns: columns}, As: ast.NewTableIdent(name), Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
	}}
}

// mendUpsert lets VALUES() read the rows of a SELECT, by giving them the name under which the engine looks.
func (w *walker) mendUpsert(insert *ast.Insert) {
	if len(insert.OnDup) == 0 {
		return
	} else if has(isA[*ast.Subquery], ast.AssignmentExprs(insert.OnDup)) {
		w.err = sqlerr.Unsupported.New("ON DUPLICATE KEY UPDATE cannot have a subquery: insert its value, and read that with VALUES()")
	}
	query, selects := insert.Rows.(ast.SelectStatement)
	if !selects || !has(isA[*ast.ValuesFuncExpr], ast.AssignmentExprs(insert.OnDup)) {
		return
	} else if len(insert.Columns) == 0 {
		w.err = sqlerr.Unsupported.New("VALUES() can read the rows of a SELECT only if the INSERT lists its columns")
	}
	insert.Rows = &ast.Select{SelectExprs: ast.SelectExprs{new(ast.StarExpr)}, From: derived(query, planbuilder.OnDupValuesPrefix, insert.Columns)}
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
			hookArgument(hook.Aggregate, &aliased.Expr)
		}
	}
}
