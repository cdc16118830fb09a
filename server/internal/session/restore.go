package session

import (
	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// dropGeneratedValues ignores, outside strict mode and as MariaDB does, the values that mariadb-dump gives for
// generated columns.
func (s *Session) dropGeneratedValues(ctx *sql.Context, f *frame, insert *ast.Insert) error {
	values, literal := insert.Rows.(*ast.AliasedValues)
	if !literal || f.outer != nil || len(f.bindings) > 0 || sql.LoadSqlMode(ctx).Strict() {
		return nil
	}
	table, err := s.find(ctx, insert.Table)
	if table == nil {
		return err
	}
	for position, column := range table.Schema(ctx) {
		if insert.Columns != nil {
			position = insert.Columns.FindColumn(ast.NewColIdent(column.Name))
		}
		for _, row := range values.Values {
			if column.Generated != nil && position >= 0 && position < len(row) {
				row[position] = new(ast.Default)
			}
		}
	}
	return nil
}
