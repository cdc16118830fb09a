package rewrite

import (
	"reflect"
	"slices"
	"strconv"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// DistinctOrder replaces the positions in the ORDER BY of a SELECT DISTINCT by the items that they stand for. The SQL
// engine would compute those again after DISTINCT, from cells that are gone by then.
func DistinctOrder(query *ast.Select) {
	if !query.QueryOpts.Distinct {
		return
	}
	for _, order := range query.OrderBy {
		item := itemAtPosition(query.SelectExprs, order.Expr)
		if item == nil {
			continue
		}
		if !item.As.IsEmpty() {
			order.Expr = &ast.ColName{Name: item.As}
		} else if !sqltree.IsA[*ast.SQLVal](item.Expr) {
			order.Expr = item.Expr
		}
	}
}

// itemAtPosition returns the item of a select list that a key of ORDER BY names by its position. It returns nil if the
// key is not a position, or if a * comes before the item.
func itemAtPosition(list ast.SelectExprs, key ast.Expr) *ast.AliasedExpr {
	for i, item := range list {
		if aliased, isExpression := item.(*ast.AliasedExpr); !isExpression || isInteger(key, strconv.Itoa(i+1)) {
			return aliased
		}
	}
	return nil
}

func isInteger(e ast.Expr, digits string) bool {
	literal, isLiteral := e.(*ast.SQLVal)
	return isLiteral && literal.Type == ast.IntVal && string(literal.Val) == digits
}

// Having has some names in HAVING resolved in WHERE instead, and relayed from there: the variables of a procedure, and
// the qualified columns inside aggregates. In HAVING the SQL engine finds no variables, and only the first column of
// each name.
func Having(query *ast.Select) {
	if query.Having == nil {
		return
	}
	if relayed := relayNames(reflect.ValueOf(query.Having), false); relayed != nil {
		resolveInWhere(&query.Where, relayed)
	}
}

// relayNames replaces names by the receiving ends of relays, and returns the sending ends.
func relayNames(root reflect.Value, inAggregate bool) (senders []ast.Expr) {
	sqltree.Walk(root, func(holder reflect.Value, node ast.SQLNode) bool {
		name, isName := node.(*ast.ColName)
		switch {
		case isName && inAggregate && !name.Qualifier.IsEmpty(), isVariableUse(node):
			relay := new(mend.Relay)
			senders = append(senders, relay.Send(node.(ast.Expr)))
			sqltree.Replace(holder, relay.Receive())
			return false
		case !inAggregate && sqltree.IsAggregate(node):
			senders = append(senders, relayNames(reflect.ValueOf(node.(*ast.FuncExpr).Exprs), true)...)
			return false
		}
		return !sqltree.IsA[*ast.Subquery](node)
	})
	return senders
}

// resolveInWhere makes the SQL engine resolve some expressions along with a WHERE clause, whose value stays the same.
func resolveInWhere(where **ast.Where, extra []ast.Expr) {
	if *where == nil {
		*where = ast.NewWhere(ast.WhereStr, ast.BoolVal(true))
	}
	(*where).Expr = withUnused((*where).Expr, extra)
}

// withUnused returns an expression that has the value of e, and also contains others that are never evaluated.
func withUnused(e ast.Expr, unused []ast.Expr) ast.Expr {
	return sqltree.Call(hook.First, slices.Concat([]ast.Expr{e}, unused)...)
}

// SetOperationCollations lets each column on the right of a set operation see its counterpart on the left, so that it
// can take the collation that MySQL would choose. The SQL engine takes that of the longest text type.
func SetOperationCollations(operation *ast.SetOp) {
	left, right := lastSelect(operation.Left), lastSelect(operation.Right)
	if left == nil || right == nil || len(right.OrderBy) > 0 {
		return
	}
	for i := range min(len(left.SelectExprs), len(right.SelectExprs)) {
		leftItem, leftIsExpression := left.SelectExprs[i].(*ast.AliasedExpr)
		rightItem, rightIsExpression := right.SelectExprs[i].(*ast.AliasedExpr)
		if !leftIsExpression || !rightIsExpression {
			return
		}
		relay := new(mend.Relay)
		leftItem.Expr = relay.Send(leftItem.Expr)
		rightItem.Expr = relay.Unite(rightItem.Expr)
	}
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

// NestedSetOperation makes a derived table of a left side that is itself a set operation with an ORDER BY or a LIMIT.
// The SQL engine would apply those clauses to the whole.
func NestedSetOperation(operation *ast.SetOp) {
	left := operation.Left
	for {
		parenthesized, isParenthesized := left.(*ast.ParenSelect)
		if !isParenthesized {
			break
		}
		left = parenthesized.Select
	}
	if inner, isSetOp := left.(*ast.SetOp); isSetOp && (inner.Limit != nil || len(inner.OrderBy) > 0) {
		operation.Left = selectAll(derivedTable(inner, "derived", nil))
	}
}

func selectAll(from ast.TableExprs) *ast.Select {
	return &ast.Select{SelectExprs: ast.SelectExprs{new(ast.StarExpr)}, From: from}
}

func derivedTable(query ast.SelectStatement, name string, columns ast.Columns) ast.TableExprs {
	return ast.TableExprs{&ast.AliasedTableExpr{
		Expr: &ast.Subquery{Select: query, Columns: columns},
		As:   ast.NewTableIdent(name),
		Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
	}}
}
