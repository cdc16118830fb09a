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
	shape *schema.Table
	// columns is made on first use, and the engine may write to it.
	columns sql.PrimaryKeySchema
	point   ReadPoint
	// only, unless nil, holds the keys of all rows that a scan need visit.
	only [][]byte
	// guarding makes the commit depend on which rows the lookups found.
	guarding bool
	writing
	// updated is set in an UPDATE. superseded is set once the rows are being copied to a new table.
	updated, superseded bool
}

// writing is what the plan tells one use of a table about its writes.
type writing struct {
	skipsOverlaps bool
	// unmarked is set where a row that IGNORE passes over has written nothing, so there is nothing to undo.
	unmarked bool
	// overwriting, if set, is the answer to an update or a deletion.
	overwriting error
	// overwritten, if set, is called with each row that has been updated or deleted.
	overwritten func(ctx *sql.Context, old sql.Row) error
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
func (t *Table) Name() string { return t.shape.Name }

func (t *Table) String() string { return t.shape.Name }

// Schema implements [sql.Table].
func (t *Table) Schema(ctx *sql.Context) sql.Schema { return t.PrimaryKeySchema(ctx).Schema }

// PrimaryKeySchema implements [sql.PrimaryKeyTable].
func (t *Table) PrimaryKeySchema(ctx *sql.Context) sql.PrimaryKeySchema {
	if t.columns.Schema == nil {
		t.columns = t.shape.SessionSchema(ctx)
		// The engine updates through a join only if some column is marked as part of a key.
		for i := 0; t.updated && t.shape.Primary != nil && i < len(t.shape.Primary.Parts); i++ {
			t.columns.Schema[t.shape.Primary.Parts[i].Position].PrimaryKey = true
		}
	}
	return t.columns
}

// Collation implements [sql.Table].
func (t *Table) Collation() sql.CollationID { return t.shape.CollationID }

// Comment implements [sql.CommentedTable].
func (t *Table) Comment() string { return t.shape.Comment }

// IsTemporary implements [sql.TemporaryTable].
func (t *Table) IsTemporary() bool { return t.shape.IsTemporary() }

// IsVirtual reports whether a column was declared as virtual.
func (t *Table) IsVirtual(column string) bool {
	position := t.shape.ColumnPosition(column)
	return position >= 0 && t.shape.Columns[position].Virtual
}

// catchUp makes a clause of ALTER TABLE read what the clauses before it made.
func (t *Table) catchUp(ctx *sql.Context) error {
	tx, err := currentTx(ctx)
	if err != nil || t.superseded || !tx.session.Statement().Alters {
		return err
	}
	database, err := tx.existingDatabase(t.shape.Home)
	if err != nil {
		return err
	} else if current := database.Table(t.shape.Name); current != nil && current != t.shape {
		*t = Table{shape: current, guarding: t.guarding}
	}
	return nil
}

// SeeAllWrites makes each scan see all that was written before it, as a trigger's must.
func (t *Table) SeeAllWrites() { t.point = ReadPoint{} }

// SkipOverlaps refuses at once, with an error that IGNORE passes over, a row whose known period overlaps
// another known one.
func (t *Table) SkipOverlaps() { t.skipsOverlaps = true }

// OnlyInsert promises that the statement neither updates nor replaces the rows that it meets.
func (t *Table) OnlyInsert(ctx *sql.Context) {
	_, revision, _ := Named(t.shape.Database).RevisedTable(ctx, t.shape.Name) // After an error it has no table.
	t.unmarked = revision.table == t.shape && revision.TakesRowsAsGiven()
}

// WritesUnaided reports whether the editor does all that the statement must, and nothing is undone for a row that it refuses.
func (t *Table) WritesUnaided() bool { return t.unmarked }

// RefuseOverwrites lets this use of the table only insert.
func (t *Table) RefuseOverwrites(refusal error) { t.overwriting = refusal }

// AfterOverwrite has this use of the table call a function with each row that it has updated or deleted.
func (t *Table) AfterOverwrite(call func(ctx *sql.Context, old sql.Row) error) { t.overwritten = call }

// Describe names a row by its keys and its period.
func (t *Table) Describe(ctx *sql.Context, row sql.Row) string {
	return check.DescribeRow(ctx, t.shape, t.shape.StoredRow(t.shape.Zone(ctx), row))
}

// Regenerate computes generated columns again as each row is stored.
func (t *Table) Regenerate() { t.regenerates = true }

// RequireOrdinaryKey refuses a clause that acts on duplicates if the table has only temporal keys.
func (t *Table) RequireOrdinaryKey(clause string) error {
	for _, key := range t.shape.Keys {
		if key.Unique {
			return nil
		}
	}
	if len(t.shape.TemporalKeys) == 0 {
		return nil
	}
	return sqlerr.Unsupported.New("%s acts on ordinary keys, and table '%s' has only temporal ones: use DELETE or UPDATE, then INSERT", clause, t.shape.Name)
}

// Partitions implements [sql.Table].
func (t *Table) Partitions(ctx *sql.Context) (sql.PartitionIter, error) {
	if err := t.catchUp(ctx); err != nil {
		return nil, err
	}
	whole := &scan{stretches: []stretch{{span: t.shape.Rows.Span()}}}
	if t.only != nil {
		whole.stretches = nil
		for _, rowKey := range t.only {
			whole.stretches = append(whole.stretches, stretch{span: storage.KeySpan(t.shape.Rows.Key(rowKey))})
		}
	}
	return sql.PartitionsToPartitionIter(whole), nil
}

// PartitionRows implements [sql.Table].
func (t *Table) PartitionRows(ctx *sql.Context, partition sql.Partition) (sql.RowIter, error) {
	point, err := t.point.fixed(ctx)
	if err != nil {
		return nil, err
	}
	rows := point.open(t.shape, *partition.(*scan))
	rows.zone = t.shape.Zone(ctx)
	statement := point.tx.session.Statement()
	rows.guards, rows.locks = t.guarding, statement.ForUpdate && !statement.Autocommit
	return rows, nil
}

// alter stores a change to the table's descriptor, which this use of it then sees.
func (t *Table) alter(ctx *sql.Context, change func(tx *Tx, def *schema.TableDef) error) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	shape, err := tx.alterTable(t.shape.Home, t.shape.Name, func(def *schema.TableDef) error { return change(tx, def) })
	if err == nil {
		t.shape, t.columns, t.point = shape, sql.PrimaryKeySchema{}, ReadPoint{}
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
	err = tx.eachRow(ctx, t.shape, func(rowKey []byte, row sql.Row) error {
		deleted++
		return rows.replace(ctx, storedRow{rowKey, row}, nil)
	})
	return deleted, err
}
