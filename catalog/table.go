package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Table is one use of a table in one statement.
type Table struct {
	desc *schema.Table
	// columns is made on first use, and the engine may write to it.
	columns sql.PrimaryKeySchema
	point   ReadPoint
	// only, unless nil, holds the keys of all rows that a scan need visit.
	only [][]byte
	// forForeignKey makes the commit depend on which rows the lookups found.
	forForeignKey bool
	writeOptions
	// updated is set in an UPDATE. superseded is set once the rows are being copied to a new table.
	updated, superseded bool
}

// writeOptions is what the plan tells one use of a table about its writes.
type writeOptions struct {
	ignores bool
	// needsNoUndo is set where a row that IGNORE passes over has written nothing, so there is nothing to undo.
	needsNoUndo bool
	// overwriteRefusal, if set, is the answer to an update or a deletion.
	overwriteRefusal error
	// afterOverwrite, if set, is called with each row that has been updated or deleted.
	afterOverwrite func(ctx *sql.Context, old sql.Row) error
	// regenerates is set where a trigger may change a row after the engine has computed its generated columns.
	regenerates bool
}

var _ interface {
	sql.PrimaryKeyTable
	sql.CommentedTable
	sql.TemporaryTable
	sql.IndexedTable
	sql.InsertableTable
	sql.DeletableTable
	sql.ReplaceableTable
	sql.TruncateableTable
	sql.AutoIncrementTable
	sql.RewritableTable
	sql.PrimaryKeyAlterableTable
	sql.IndexBuildingTable
	sql.ForeignKeyTable
	sql.CheckTable
	sql.CheckAlterableTable
	sql.CollationAlterableTable
	sql.CommentAlterableTable
} = (*Table)(nil)

// Name implements [sql.Table].
func (t *Table) Name() string { return t.desc.Name }

func (t *Table) String() string { return t.desc.Name }

// Schema implements [sql.Table].
func (t *Table) Schema(ctx *sql.Context) sql.Schema { return t.PrimaryKeySchema(ctx).Schema }

// PrimaryKeySchema implements [sql.PrimaryKeyTable].
func (t *Table) PrimaryKeySchema(ctx *sql.Context) sql.PrimaryKeySchema {
	if t.columns.Schema == nil {
		t.columns = t.desc.SessionSchema(ctx)
		// The engine updates through a join only if some column is marked as part of a key.
		for i := 0; t.updated && t.desc.Primary != nil && i < len(t.desc.Primary.Parts); i++ {
			t.columns.Schema[t.desc.Primary.Parts[i].Position].PrimaryKey = true
		}
	}
	return t.columns
}

// Collation implements [sql.Table].
func (t *Table) Collation() sql.CollationID { return t.desc.CollationID }

// Comment implements [sql.CommentedTable].
func (t *Table) Comment() string { return t.desc.Comment }

// IsTemporary implements [sql.TemporaryTable].
func (t *Table) IsTemporary() bool { return t.desc.IsTemporary() }

// IsVirtual reports whether a column was declared as virtual.
func (t *Table) IsVirtual(column string) bool {
	position := t.desc.ColumnPosition(column)
	return position >= 0 && t.desc.Columns[position].Virtual
}

// catchUp makes a clause of ALTER TABLE read what the clauses before it made.
func (t *Table) catchUp(ctx *sql.Context) error {
	tx, err := currentTx(ctx)
	if err != nil || t.superseded || !tx.session.Statement().Alters {
		return err
	}
	database, err := tx.core.ExistingDatabase(t.desc.Home)
	if err != nil {
		return err
	} else if current := database.Table(t.desc.Name); current != nil && current != t.desc {
		*t = Table{desc: current, forForeignKey: t.forForeignKey}
	}
	return nil
}

// SeeAllWrites makes each scan see all that was written before it, as a trigger's must.
func (t *Table) SeeAllWrites() { t.point = ReadPoint{} }

// SkipOverlaps refuses at once, with an error that IGNORE passes over, a row whose known period overlaps
// another known one.
func (t *Table) SkipOverlaps() { t.ignores = true }

// OnlyInsert promises that the statement neither updates nor replaces the rows that it meets.
func (t *Table) OnlyInsert(ctx *sql.Context) {
	_, revision, _ := Named(t.desc.Database).RevisedTable(ctx, t.desc.Name) // After an error it has no table.
	t.needsNoUndo = revision.table == t.desc && revision.TakesRowsAsGiven()
}

// WritesUnaided reports whether the editor does all that the statement must, and nothing is undone for a row that it refuses.
func (t *Table) WritesUnaided() bool { return t.needsNoUndo }

// RefuseOverwrites lets this use of the table only insert.
func (t *Table) RefuseOverwrites(refusal error) { t.overwriteRefusal = refusal }

// AfterOverwrite has this use of the table call a function with each row that it has updated or deleted.
func (t *Table) AfterOverwrite(call func(ctx *sql.Context, old sql.Row) error) {
	t.afterOverwrite = call
}

// Describe names a row by its keys and its period.
func (t *Table) Describe(ctx *sql.Context, row sql.Row) string {
	return check.DescribeRow(ctx, t.desc, t.desc.StoredRow(t.desc.Zone(ctx), row))
}

// Regenerate computes generated columns again as each row is stored.
func (t *Table) Regenerate() { t.regenerates = true }

// RequireOrdinaryKey refuses a clause that acts on duplicates if the table has only temporal keys.
func (t *Table) RequireOrdinaryKey(clause string) error {
	for _, key := range t.desc.Keys {
		if key.Unique {
			return nil
		}
	}
	if len(t.desc.TemporalKeys) == 0 {
		return nil
	}
	return sqlerr.Unsupported.New("%s acts on ordinary keys, and table '%s' has only temporal ones: use DELETE or UPDATE, then INSERT", clause, t.desc.Name)
}

// Partitions implements [sql.Table].
func (t *Table) Partitions(ctx *sql.Context) (sql.PartitionIter, error) {
	if err := t.catchUp(ctx); err != nil {
		return nil, err
	}
	whole := new(scanOf(nil, t.desc.Rows.Span()))
	if t.only != nil {
		whole.spans = nil
		for _, rowKey := range t.only {
			whole.spans = append(whole.spans, scanSpan{span: storage.KeySpan(t.desc.Rows.Key(rowKey))})
		}
	}
	return sql.PartitionsToPartitionIter(whole), nil
}

// PartitionRows implements [sql.Table].
func (t *Table) PartitionRows(ctx *sql.Context, partition sql.Partition) (sql.RowIter, error) {
	point, err := t.point.resolve(ctx)
	if err != nil {
		return nil, err
	}
	rows := point.openCursor(t.desc, *partition.(*scan))
	rows.zone = t.desc.Zone(ctx)
	statement := point.tx.session.Statement()
	rows.forbidsPhantoms, rows.locksRows = t.forForeignKey, statement.ForUpdate && !statement.Autocommit
	return rows, nil
}

// alter stores a change to the table's descriptor, which this use of it then sees.
func (t *Table) alter(ctx *sql.Context, change func(tx *Tx, def *schema.TableDef) error) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	desc, err := tx.alterTable(t.desc.Home, t.desc.Name, func(def *schema.TableDef) error { return change(tx, def) })
	if err == nil {
		t.desc, t.columns, t.point = desc, sql.PrimaryKeySchema{}, ReadPoint{}
	}
	return err
}

// ModifyComment implements [sql.CommentAlterableTable].
func (t *Table) ModifyComment(ctx *sql.Context, comment string) error {
	return t.alter(ctx, func(_ *Tx, def *schema.TableDef) error {
		def.Comment = comment
		return nil
	})
}

// ModifyDefaultCollation implements [sql.CollationAlterableTable].
func (t *Table) ModifyDefaultCollation(ctx *sql.Context, collation sql.CollationID) error {
	return t.alter(ctx, func(_ *Tx, def *schema.TableDef) error {
		def.Collation = collation.Name()
		return nil
	})
}

// ModifyStoredCollation implements [sql.CollationAlterableTable].
func (*Table) ModifyStoredCollation(*sql.Context, sql.CollationID) error {
	return sqlerr.Unsupported.New("CONVERT TO CHARACTER SET is not supported: use MODIFY on each column")
}

// Truncate implements [sql.TruncateableTable].
func (t *Table) Truncate(ctx *sql.Context) (deleted int, err error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return 0, err
	} else if tx.session.Statement().Truncate {
		return 0, t.alter(ctx, func(tx *Tx, def *schema.TableDef) error { return tx.renewSpaces(ctx, def) })
	}
	rows := t.editor(ctx)
	err = tx.core.Now().EachRow(ctx, t.desc, func(rowKey []byte, row sql.Row) error {
		deleted++
		return rows.replace(ctx, storedRow{rowKey, row}, nil)
	})
	return deleted, err
}
