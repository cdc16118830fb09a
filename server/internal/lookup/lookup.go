// Package lookup finds the table that a name in a parsed statement refers to. It checks no privileges.
package lookup

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Database returns the database that qualifies a table's name, or else the current one.
func Database(ctx *sql.Context, table ast.TableName) string {
	return cmp.Or(table.DbQualifier.String(), ctx.GetCurrentDatabase())
}

// Table returns nil, and no error, if the catalog does not hold the table or its database.
func Table(ctx *sql.Context, name ast.TableName) (*catalog.Table, error) {
	table, err := catalog.Named(Database(ctx, name)).Table(ctx, name.Name.String())
	if sql.ErrDatabaseNotFound.Is(err) {
		return nil, nil
	}
	return table, err
}
