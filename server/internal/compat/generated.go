package compat

import (
	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
)

// IgnoreGeneratedValues replaces by DEFAULT the values that an INSERT gives for generated columns, unless the SQL mode
// is strict. mariadb-dump writes such values and MariaDB ignores them, but the SQL engine always refuses them.
func IgnoreGeneratedValues(ctx *sql.Context, insert *ast.Insert) error {
	values, hasValues := insert.Rows.(*ast.AliasedValues)
	if !hasValues || sql.LoadSqlMode(ctx).Strict() {
		return nil
	}
	table, err := lookup.Table(ctx, insert.Table)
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
