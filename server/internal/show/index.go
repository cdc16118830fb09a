package show

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/reply"
)

// FilteredIndexes runs a SHOW INDEX that has a WHERE clause, which the SQL engine would ignore.
func (r Runner) FilteredIndexes(ctx *sql.Context, tree *ast.Show) error {
	unfiltered := *tree
	unfiltered.ShowIndexFilterOpt = nil
	all, err := r.Engine.Collect(ctx, &unfiltered, nil)
	if err != nil {
		return err
	}

	var matching []sql.Row
	for _, row := range all.Rows {
		found, err := r.Engine.Collect(ctx, selectIf(all.Columns, row, tree.ShowIndexFilterOpt), r.Bindings)
		if err != nil {
			return err
		}
		if len(found.Rows) > 0 {
			matching = append(matching, row)
		}
	}
	return reply.SendRows(ctx, r.Result, all.Columns, matching)
}

// selectIf builds a query that returns the given row if it passes a filter. As in MySQL's SHOW, comparisons of text
// ignore case.
func selectIf(columns sql.Schema, row sql.Row, filter ast.Expr) *ast.Select {
	cells := new(ast.Select)
	for i, column := range columns {
		var literal ast.Expr
		switch cell := row[i].(type) {
		case nil:
			literal = new(ast.NullVal)
		case string:
			literal = &ast.CollateExpr{Expr: ast.NewStrVal([]byte(cell)), Collation: "utf8mb4_general_ci"}
		default:
			literal = ast.NewIntVal(fmt.Append(nil, cell))
		}
		cells.SelectExprs = append(cells.SelectExprs, &ast.AliasedExpr{Expr: literal, As: ast.NewColIdent(column.Name)})
	}
	table := &ast.AliasedTableExpr{
		Expr: &ast.Subquery{Select: cells},
		As:   ast.NewTableIdent("statistics"),
		Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
	}
	return &ast.Select{
		SelectExprs: ast.SelectExprs{new(ast.StarExpr)},
		From:        ast.TableExprs{table},
		Where:       ast.NewWhere(ast.WhereStr, filter),
	}
}
