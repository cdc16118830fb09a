package syntax

import (
	"reflect"
	"slices"
	"strconv"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
)

func isWindowed(node ast.SQLNode) bool {
	call, is := node.(*ast.FuncExpr)
	return is && call.Over != nil
}

func (w *walker) hookWindow(call *ast.FuncExpr) {
	call.Qualifier, w.hasWindows = ast.NewTableIdent(hook.Window), true
	if call.Distinct {
		w.err = sqlerr.Unsupported.New("A window function cannot take DISTINCT: group in a subquery, and join that")
	}
	// The engine looks up no function for COUNT(*).
	if call.Name.EqualString("count") && len(call.Exprs) == 1 {
		if _, isStar := call.Exprs[0].(*ast.StarExpr); isStar {
			call.Exprs[0] = &ast.AliasedExpr{Expr: ast.NewIntVal([]byte("1"))}
		}
	}
	// It would take a named window's frame of all rows for no frame.
	for _, named := range w.windows {
		if call.Over.Frame == nil && named.Name.Equal(call.Over.NameRef) {
			call.Over.Frame = named.Frame
		}
	}
}

// splitWindows moves the grouping of a SELECT that also has windows into a table. The engine does one or the other.
func (w *walker) splitWindows(query *ast.Select) {
	if !has(isWindowed, query.SelectExprs, query.OrderBy) ||
		len(query.GroupBy) == 0 && !has(isAggregate, query.SelectExprs, query.OrderBy, query.Having, query.Window) {
		return
	}
	groups := groupedTable{Select: &ast.Select{From: query.From, Where: query.Where, GroupBy: query.GroupBy, Having: query.Having, Lock: query.Lock}}
	var names []ast.ColIdent
	// The list keeps its positions and names in the table, for GROUP BY and HAVING.
	for _, member := range query.SelectExprs {
		outer, is := member.(*ast.AliasedExpr)
		if !is {
			w.err = sqlerr.Unsupported.New("A SELECT with both grouping and a window cannot have a *: list the columns")
			return
		} else if has(isWindowed, outer) {
			groups.add(&ast.AliasedExpr{Expr: new(ast.NullVal)})
		} else {
			inner := *outer
			if name, is := inner.Expr.(*ast.ColName); is && outer.As.IsEmpty() {
				outer.As = name.Name
			}
			outer.Expr = groups.add(&inner)
		}
		names = append(names, outer.As)
	}
	for _, member := range query.SelectExprs {
		if has(isWindowed, member) {
			groups.take(member)
		}
	}
	for _, order := range query.OrderBy {
		if name, is := order.Expr.(*ast.ColName); !is || !name.Qualifier.IsEmpty() || !slices.ContainsFunc(names, name.Name.Equal) {
			groups.take(order)
		}
	}
	groups.take(query.Window)
	query.From, query.Where, query.GroupBy, query.Having = derived(groups.Select, "grouped", groups.columns), nil, nil, nil
}

type groupedTable struct {
	*ast.Select
	columns ast.Columns
}

// add gives the table a column, and returns its name.
func (g *groupedTable) add(member *ast.AliasedExpr) ast.Expr {
	name := ast.NewColIdent("grouped " + strconv.Itoa(len(g.columns)+1))
	g.SelectExprs, g.columns = append(g.SelectExprs, member), append(g.columns, name)
	return &ast.ColName{Name: name}
}

// take replaces by columns the largest parts of a node that read rows and have no window.
func (g *groupedTable) take(root ast.SQLNode) {
	eachHolder(reflect.ValueOf(root), func(holder reflect.Value, node ast.SQLNode) bool {
		switch node.(type) {
		case ast.ValTuple, *ast.IntervalExpr:
			return true
		}
		e, is := node.(ast.Expr)
		if !is || has(isWindowed, e) {
			return true
		} else if has(readsRows, e) {
			replace(holder, g.add(&ast.AliasedExpr{Expr: e}))
		}
		return false
	})
}

func readsRows(node ast.SQLNode) bool {
	switch node.(type) {
	case *ast.ColName, *ast.Subquery:
		return true
	}
	return isAggregate(node)
}
