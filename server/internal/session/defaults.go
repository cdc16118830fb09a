package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// spellDefaults turns VALUES () into DEFAULT for the first column. Given no column, the engine has
// generated columns and defaults read the wrong cells.
func (s *Session) spellDefaults(ctx *sql.Context, f *frame, insert *ast.Insert) error {
	rows, listed := insert.Rows.(*ast.AliasedValues)
	if !listed || len(insert.Columns) > 0 || slices.ContainsFunc(rows.Values, func(row ast.ValTuple) bool { return len(row) > 0 }) {
		return nil
	}
	table, err := s.find(ctx, insert.Table)
	if table == nil || err != nil {
		return err
	}
	columns := table.Schema(ctx)
	if !slices.ContainsFunc(columns, func(c *sql.Column) bool { return c.Generated != nil || c.Default != nil }) {
		return nil
	}
	spelled, values := *insert, *rows
	values.Values = slices.Repeat(ast.Values{{&ast.Default{}}}, len(rows.Values))
	spelled.Columns, spelled.Rows, f.tree = ast.Columns{ast.NewColIdent(columns[0].Name)}, &values, &spelled
	return nil
}
