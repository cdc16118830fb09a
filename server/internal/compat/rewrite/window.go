package rewrite

import (
	"reflect"
	"slices"
	"strconv"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// WindowCall corrects a call that has an OVER clause, given the named windows of its query. It qualifies the call so
// that the SQL engine finds the corrected window function, and refuses DISTINCT, which the SQL engine would ignore.
func WindowCall(call *ast.FuncExpr, namedWindows ast.Window) error {
	if call.Distinct {
		return sqlerr.Unsupported.New("A window function cannot take DISTINCT: group in a subquery, and join that")
	}
	call.Qualifier = ast.NewTableIdent(hook.Window)

	// The SQL engine looks up no function for COUNT(*).
	if call.Name.EqualString("count") && len(call.Exprs) == 1 && sqltree.IsA[*ast.StarExpr](call.Exprs[0]) {
		call.Exprs[0] = &ast.AliasedExpr{Expr: ast.NewIntVal([]byte("1"))}
	}
	// If a named window's frame covers all rows, the SQL engine takes that for no frame.
	for _, named := range namedWindows {
		if call.Over.Frame == nil && named.Name.Equal(call.Over.NameRef) {
			call.Over.Frame = named.Frame
		}
	}
	return nil
}

func isWindowCall(node ast.SQLNode) bool {
	call, isCall := node.(*ast.FuncExpr)
	return isCall && call.Over != nil
}

// GroupBeforeWindows moves the grouping of a SELECT that also has window functions into a derived table. The SQL engine
// can do only one of the two in a single SELECT.
func GroupBeforeWindows(query *ast.Select) error {
	if !sqltree.Contains(isWindowCall, query.SelectExprs, query.OrderBy) || !isGrouped(query) {
		return nil
	}
	groups := groupedTable{Select: &ast.Select{
		From: query.From, Where: query.Where, GroupBy: query.GroupBy, Having: query.Having, Lock: query.Lock,
	}}
	names, err := groups.moveSelectList(query.SelectExprs)
	if err != nil {
		return err
	}

	for _, item := range query.SelectExprs {
		if sqltree.Contains(isWindowCall, item) {
			groups.moveOperands(item)
		}
	}
	for _, order := range query.OrderBy {
		name, isName := order.Expr.(*ast.ColName)
		if !isName || !name.Qualifier.IsEmpty() || !slices.ContainsFunc(names, name.Name.Equal) {
			groups.moveOperands(order)
		}
	}
	groups.moveOperands(query.Window)

	query.From = derivedTable(groups.Select, "grouped", groups.columns)
	query.Where, query.GroupBy, query.Having = nil, nil, nil
	return nil
}

func isGrouped(query *ast.Select) bool {
	return len(query.GroupBy) > 0 ||
		sqltree.Contains(sqltree.IsAggregate, query.SelectExprs, query.OrderBy, query.Having, query.Window)
}

// groupedTable is the derived table that does the grouping.
type groupedTable struct {
	*ast.Select
	columns ast.Columns
}

// addColumn returns a reference to the new column.
func (g *groupedTable) addColumn(item *ast.AliasedExpr) ast.Expr {
	name := ast.NewColIdent("grouped " + strconv.Itoa(len(g.columns)+1))
	g.SelectExprs = append(g.SelectExprs, item)
	g.columns = append(g.columns, name)
	return &ast.ColName{Name: name}
}

// moveSelectList moves the items without a window function into the table, and returns the names of all items. GROUP BY
// and HAVING may refer to an item by its position, so a NULL takes the place of each item that stays.
func (g *groupedTable) moveSelectList(list ast.SelectExprs) (names []ast.ColIdent, _ error) {
	for _, item := range list {
		outer, isExpression := item.(*ast.AliasedExpr)
		if !isExpression {
			return nil, sqlerr.Unsupported.New(
				"A SELECT with both grouping and a window cannot have a *: list the columns")
		}

		if sqltree.Contains(isWindowCall, outer) {
			g.addColumn(&ast.AliasedExpr{Expr: new(ast.NullVal)})
		} else {
			inner := *outer
			if name, isName := inner.Expr.(*ast.ColName); isName && outer.As.IsEmpty() {
				outer.As = name.Name
			}
			outer.Expr = g.addColumn(&inner)
		}
		names = append(names, outer.As)
	}
	return names, nil
}

// moveOperands moves into the table the largest parts of a node that read rows and have no window function.
func (g *groupedTable) moveOperands(root ast.SQLNode) {
	sqltree.Walk(reflect.ValueOf(root), func(holder reflect.Value, node ast.SQLNode) bool {
		switch node.(type) {
		case ast.ValTuple, *ast.IntervalExpr:
			return true // These cannot be columns.
		}
		e, isExpression := node.(ast.Expr)
		if !isExpression || sqltree.Contains(isWindowCall, e) {
			return true
		}
		if sqltree.Contains(readsRows, e) {
			sqltree.Replace(holder, g.addColumn(&ast.AliasedExpr{Expr: e}))
		}
		return false
	})
}

func readsRows(node ast.SQLNode) bool {
	switch node.(type) {
	case *ast.ColName, *ast.Subquery:
		return true
	}
	return sqltree.IsAggregate(node)
}
