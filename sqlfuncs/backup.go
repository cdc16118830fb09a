package sqlfuncs

import (
	"cmp"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

func backupColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "chunk", Type: types.LongBlob}}
}

// backupRows streams the whole store, with the accounts, as of one snapshot.
func backupRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	if session, ours := ctx.Session.(catalog.Session); !ours || !session.May(ctx, sql.PrivilegeType_Super, "", "") {
		return nil, sqlerr.NeedsPrivilege.New("Access denied; you need the SUPER privilege to take a backup")
	}
	next, err := t.point.Export(ctx)
	return rowSource(func(ctx *sql.Context) (sql.Row, error) {
		chunk, err := next()
		if chunk == nil && err == nil {
			err = io.EOF
		}
		return sql.Row{chunk}, cmp.Or(err, ctx.Err())
	}), err
}
