package catalog

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// This file passes the clauses of ALTER TABLE on to package ddl, and writes the rows that they need.

// alter runs a change of the table in the session's transaction. This use of the table then sees the new descriptor,
// and all that the transaction has written.
func (t *Table) alter(ctx *sql.Context, change func(*ddl.Table) error) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	before := t.desc
	altered := ddl.Alter(tx.core, rowWriter{tx: tx, table: t}, before)
	err = change(altered)

	if after := altered.Descriptor(); after != before {
		t.desc = after
		t.columns = sql.PrimaryKeySchema{}
		t.point = ReadPoint{}
	}
	return err
}

// rowWriter implements [ddl.RowWriter] for the table that is being altered.
type rowWriter struct {
	tx    *Tx
	table *Table
}

func (w rowWriter) FillIndex(ctx *sql.Context, table *schema.Table, index *schema.Key) error {
	core := w.tx.core
	return core.Now().EachRow(ctx, table, func(rowKey []byte, row sql.Row) error {
		added, err := indexEntry(ctx, index, storedRow{rowKey, row})
		if err != nil {
			return err
		}
		if added.unique != nil {
			if err := w.tx.requireUnique(ctx, table, added, row); err != nil {
				return err
			}
		}
		core.Set(added.Key, added.Value)
		return core.LimitBuffer(ctx)
	})
}

func (w rowWriter) CopyRows(ctx *sql.Context, from, to *schema.Table) error {
	*w.table = Table{desc: to}
	target := w.table.rewriter(ctx)
	return w.tx.core.Now().EachRow(ctx, from, func(_ []byte, row sql.Row) error {
		return target.Insert(ctx, from.ClockRow(from.Zone(ctx), row))
	})
}

// rewriter returns the editor that fills a table which ALTER TABLE has left empty.
func (t *Table) rewriter(ctx *sql.Context) *editor {
	rows := t.editor(ctx)
	rows.rewriting = true
	return rows
}

// ShouldRewriteTable implements [sql.RewritableTable]. It is false only if every stored cell stays as it is.
func (t *Table) ShouldRewriteTable(
	_ *sql.Context, _, after sql.PrimaryKeySchema, oldColumn, newColumn *sql.Column,
) bool {
	return ddl.ColumnChange{After: after, Old: oldColumn, New: newColumn}.NeedsRewrite(t.desc)
}

// RewriteInserter implements [sql.RewritableTable]. This use of the table goes on reading the old rows, which the SQL
// engine converts and gives to the inserter.
func (t *Table) RewriteInserter(
	ctx *sql.Context, _, after sql.PrimaryKeySchema, oldColumn, newColumn *sql.Column, primary []sql.IndexColumn,
) (sql.RowInserter, error) {
	t.superseded = true
	target := &Table{desc: t.desc}
	change := ddl.ColumnChange{After: after, Old: oldColumn, New: newColumn, Primary: primary}
	if err := target.alter(ctx, func(table *ddl.Table) error { return table.BeginRewrite(ctx, change) }); err != nil {
		return nil, err
	}

	// The SQL engine converts each row to these columns, and the editor expects clock times from it.
	zone.UseClockTypes(after.Schema)
	return target.rewriter(ctx), nil
}

var errMustRewrite = errors.New("this change needs the table to be rewritten")

// AddColumn is never called, because ShouldRewriteTable sends the SQL engine to RewriteInserter.
func (*Table) AddColumn(*sql.Context, *sql.Column, *sql.ColumnOrder) error { return errMustRewrite }

// DropColumn is never called, for the same reason as AddColumn.
func (*Table) DropColumn(*sql.Context, string) error { return errMustRewrite }

// CreatePrimaryKey is never called, because the SQL engine rewrites any table that allows it.
func (*Table) CreatePrimaryKey(*sql.Context, []sql.IndexColumn) error { return errMustRewrite }

// DropPrimaryKey implements [sql.PrimaryKeyAlterableTable].
func (t *Table) DropPrimaryKey(ctx *sql.Context) error { return t.DropIndex(ctx, schema.PrimaryName) }

// ModifyColumn changes the attributes of a column that no stored cell depends on, such as its name or its default.
func (t *Table) ModifyColumn(ctx *sql.Context, name string, column *sql.Column, _ *sql.ColumnOrder) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.ModifyColumn(ctx, name, column) })
}

// ModifyComment implements [sql.CommentAlterableTable].
func (t *Table) ModifyComment(ctx *sql.Context, comment string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.SetComment(comment) })
}

// ModifyDefaultCollation implements [sql.CollationAlterableTable].
func (t *Table) ModifyDefaultCollation(ctx *sql.Context, collation sql.CollationID) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.SetCollation(collation) })
}

// ModifyStoredCollation implements [sql.CollationAlterableTable].
func (*Table) ModifyStoredCollation(*sql.Context, sql.CollationID) error {
	return sqlerr.Unsupported.New("CONVERT TO CHARACTER SET is not supported: use MODIFY on each column")
}

// CreateIndex adds an index and fills it.
func (t *Table) CreateIndex(ctx *sql.Context, def sql.IndexDef) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.CreateIndex(ctx, def, false) })
}

// CreateIndexForForeignKey adds an index that is dropped when a later one begins with the same columns.
func (t *Table) CreateIndexForForeignKey(ctx *sql.Context, def sql.IndexDef) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.CreateIndex(ctx, def, true) })
}

// ShouldBuildIndex implements [sql.IndexBuildingTable]. It is false, because CreateIndex has filled the index.
func (*Table) ShouldBuildIndex(*sql.Context, sql.IndexDef) (bool, error) { return false, nil }

// BuildIndex implements [sql.IndexBuildingTable]. The SQL engine calls it for every unique index, whatever
// ShouldBuildIndex says, so it returns an inserter that ignores the rows.
func (*Table) BuildIndex(*sql.Context, sql.IndexDef) (sql.RowInserter, error) {
	return discardingInserter{new(editor)}, nil
}

type discardingInserter struct{ *editor }

func (discardingInserter) Insert(*sql.Context, sql.Row) error { return nil }

// DropIndex implements [sql.IndexAlterableTable].
func (t *Table) DropIndex(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.DropIndex(ctx, name) })
}

// RenameIndex implements [sql.IndexAlterableTable].
func (t *Table) RenameIndex(ctx *sql.Context, from, to string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.RenameIndex(from, to) })
}
