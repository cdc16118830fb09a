package rewrite

import (
	"cmp"
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// The SQL engine reads DEFAULT(column) as plain DEFAULT. So it stores the default of the wrong column, and panics in
// any other expression.

// OwnDefaultsInAssignments turns column = DEFAULT(column) into column = DEFAULT.
func OwnDefaultsInAssignments(assignments ast.AssignmentExprs) {
	for _, assignment := range assignments {
		value, isDefault := assignment.Expr.(*ast.Default)
		if isDefault && assignment.Name.Name.EqualString(value.ColName) {
			value.ColName = ""
		}
	}
}

// OwnDefaultsInInsert turns DEFAULT(column) into DEFAULT where it is the value for that column. If the INSERT lists no
// columns, it is taken to be.
func OwnDefaultsInInsert(insert *ast.Insert) {
	OwnDefaultsInAssignments(ast.AssignmentExprs(insert.OnDup))
	values, hasValues := insert.Rows.(*ast.AliasedValues)
	if !hasValues {
		return
	}

	for _, row := range values.Values {
		for position, cell := range row {
			value, isDefault := cell.(*ast.Default)
			if isDefault && (position >= len(insert.Columns) || insert.Columns[position].EqualString(value.ColName)) {
				value.ColName = ""
			}
		}
	}
}

// ColumnDefault returns the hook that replaces DEFAULT(column) in a statement that reads some tables. It returns nil
// for plain DEFAULT.
func ColumnDefault(value *ast.Default, tables ast.TableExprs) (ast.Expr, error) {
	if value.ColName == "" {
		return nil, nil
	}
	if tables == nil {
		return nil, sqlerr.Unsupported.New(
			"DEFAULT(%s) needs a SELECT, an UPDATE or a DELETE of that column's table", sqlerr.Excerpt(value.ColName))
	}

	column := &ast.ColName{Name: ast.NewColIdent(value.ColName)}
	return sqltree.Call(hook.Default, slices.Concat([]ast.Expr{column}, aliasesAndNames(tables...))...), nil
}

// aliasesAndNames returns two literals for each named table: what the statement calls it, and its own name.
func aliasesAndNames(tables ...ast.TableExpr) (literals []ast.Expr) {
	for _, table := range tables {
		switch table := table.(type) {
		case *ast.JoinTableExpr:
			literals = append(literals, aliasesAndNames(table.LeftExpr, table.RightExpr)...)
		case *ast.ParenTableExpr:
			literals = append(literals, aliasesAndNames(table.Exprs...)...)
		case *ast.AliasedTableExpr:
			if named, isNamed := table.Expr.(ast.TableName); isNamed {
				name := named.Name.String()
				alias := cmp.Or(table.As.String(), name)
				literals = append(literals, ast.NewStrVal([]byte(alias)), ast.NewStrVal([]byte(name)))
			}
		}
	}
	return literals
}
