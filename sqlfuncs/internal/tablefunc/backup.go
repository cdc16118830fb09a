package tablefunc

import (
	"cmp"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// backupFunction is MEANWHILE_BACKUP(). It streams one snapshot of the whole store, accounts included, in chunks.
var backupFunction = definition{name: "meanwhile_backup", columns: backupColumns, rows: backupRows}

func backupColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "chunk", Type: types.LongBlob}}
}

func backupRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	session, isOurs := ctx.Session.(catalog.Session)
	if !isOurs || !session.May(ctx, sql.PrivilegeType_Super, "", "") {
		return nil, sqlerr.NeedsPrivilege.New("Access denied; you need the SUPER privilege to take a backup")
	}

	nextChunk, err := c.readPoint.Export(ctx)
	next := func(ctx *sql.Context) (sql.Row, error) {
		chunk, err := nextChunk()
		if chunk == nil && err == nil {
			err = io.EOF
		}
		return sql.Row{chunk}, cmp.Or(err, ctx.Err())
	}
	return rowFunc(next), err
}
