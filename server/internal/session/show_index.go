package session

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// showMatchingIndexes runs a SHOW INDEX with a WHERE, which the engine would ignore.
func (s *Session) showMatchingIndexes(ctx *sql.Context, f *frame, show *ast.Show) error {
	unfiltered := *show
	unfiltered.ShowIndexFilterOpt = nil
	all, err := s.collect(ctx, f, &unfiltered, nil)
	if err != nil {
		return err
	}
	var matching []sql.Row
	for _, row := range all.Rows {
		found, err := s.collect(ctx, f, selectIf(all.Columns, row, show.ShowIndexFilterOpt), f.bindings)
		if err != nil {
			return err
		}
		if len(found.Rows) > 0 {
			matching = append(matching, row)
		}
	}
	return deliver(ctx, all.Columns, sql.RowsToRowIter(matching...), f.result)
}

// collect has the engine run a part of a statement, and returns the rows instead of sending them.
func (s *Session) collect(ctx *sql.Context, f *frame, tree ast.Statement, bindings Bindings) (*Rows, error) {
	ownResult, ownBindings := f.result, f.bindings
	defer func() { f.result, f.bindings = ownResult, ownBindings }()
	rows := new(Rows)
	f.result, f.bindings = rows, bindings
	return rows, s.delegate(ctx, f, tree)
}

// selectIf returns a query that gives a row if that passes a filter. As in MySQL's SHOW, text ignores case.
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
