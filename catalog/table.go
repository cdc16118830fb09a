package catalog

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/rowlock"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Table is one use of a table in one statement. The planner sets options on it that hold for that use alone.
type Table struct {
	// desc is the table's descriptor, which all connections share.
	desc *schema.Table
	// columns is this use's own copy of the columns, because the SQL engine may write to it. It is made on first use.
	columns sql.PrimaryKeySchema
	point   ReadPoint
	// onlyRows, unless it is nil, holds the keys of the only rows that a scan visits.
	onlyRows [][]byte
	// forForeignKey is set where the lookups enforce a foreign key. The commit then fails if others have added or
	// removed rows that those lookups would find.
	forForeignKey bool
	// lockingClause is the query's FOR UPDATE or FOR SHARE, if that covers this use.
	lockingClause rowlock.Clause
	scannedTo     scanPurpose
	// looksUpDescending makes lookups return their rows in descending order of the index.
	looksUpDescending bool
	// lastLocker belongs to the last cursor that locks rows.
	lastLocker *scanLocker
	writeOptions
	// inUpdate is set in an UPDATE statement.
	inUpdate bool
	// superseded is set once ALTER TABLE copies the rows to new spaces. This use goes on reading the old ones.
	superseded bool
}

// writeOptions is what the planner tells one use of a table about its writes.
type writeOptions struct {
	// ignores is set under IGNORE.
	ignores bool
	// needsNoUndo is set where a row that IGNORE skips cannot have written anything, so no savepoint is needed for it.
	needsNoUndo bool
	// overwritesDuplicates is set for REPLACE and ON DUPLICATE KEY UPDATE.
	overwritesDuplicates bool
	// overwriteRefusal, if set, is the error for any update or deletion.
	overwriteRefusal error
	// afterOverwrite, if set, is called with each row that has been updated or deleted.
	afterOverwrite func(ctx *sql.Context, old sql.Row) error
	// regenerates is set where a trigger may change a row after the SQL engine has computed its generated columns.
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

// String implements [sql.Table].
func (t *Table) String() string { return t.desc.Name }

// home returns the database that holds the table's descriptor. For a temporary table that is a hidden one.
func (t *Table) home() Database { return Named(t.desc.Home) }

// Schema implements [sql.Table].
func (t *Table) Schema(ctx *sql.Context) sql.Schema { return t.PrimaryKeySchema(ctx).Schema }

// PrimaryKeySchema implements [sql.PrimaryKeyTable].
func (t *Table) PrimaryKeySchema(ctx *sql.Context) sql.PrimaryKeySchema {
	if t.columns.Schema != nil {
		return t.columns
	}
	t.columns = t.desc.SessionSchema(ctx)

	// The SQL engine updates through a join only if some column is marked as part of the primary key.
	if t.inUpdate && t.desc.Primary != nil {
		for _, part := range t.desc.Primary.Parts {
			t.columns.Schema[part.Position].PrimaryKey = true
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

// SeeAllWrites makes each scan see all that was written before it starts, as the scans of a trigger must.
func (t *Table) SeeAllWrites() { t.point = ReadPoint{} }

// SkipOverlaps tells the table that the statement has IGNORE. A row whose known period overlaps another known one is
// then refused at once, with an error that IGNORE skips, and not at the commit.
func (t *Table) SkipOverlaps() { t.ignores = true }

// OnlyInsert promises that the statement neither updates nor replaces the rows that it meets.
func (t *Table) OnlyInsert(ctx *sql.Context) {
	// After an error the revision has no table, and the editor keeps its savepoints.
	_, revision, _ := Named(t.desc.Database).RevisedTable(ctx, t.desc.Name)
	t.needsNoUndo = revision.table == t.desc && revision.TakesRowsAsGiven()
}

// WritesUnaided reports whether the editor alone does all that the statement must do for a row. Nothing then needs to
// be undone for a row that it refuses.
func (t *Table) WritesUnaided() bool { return t.needsNoUndo }

// RefuseOverwrites makes each update or deletion through this use of the table fail with the given error.
func (t *Table) RefuseOverwrites(refusal error) { t.overwriteRefusal = refusal }

// AfterOverwrite has this use of the table call a function with each row that it has updated or deleted.
func (t *Table) AfterOverwrite(call func(ctx *sql.Context, old sql.Row) error) {
	t.afterOverwrite = call
}

// Regenerate makes the editor compute generated columns again as it stores each row.
func (t *Table) Regenerate() { t.regenerates = true }

// Describe names a row by its keys and its period, for an error message.
func (t *Table) Describe(ctx *sql.Context, row sql.Row) string {
	return check.DescribeRow(ctx, t.desc, t.desc.StoredRow(t.desc.Zone(ctx), row))
}

// RequireOrdinaryKey refuses a clause that acts on duplicates, such as REPLACE, if the table has only temporal keys.
func (t *Table) RequireOrdinaryKey(clause string) error {
	isUnique := func(key *schema.Key) bool { return key.Unique }
	if len(t.desc.TemporalKeys) == 0 || slices.ContainsFunc(t.desc.Keys, isUnique) {
		return nil
	}
	return sqlerr.Unsupported.New("%s acts on ordinary keys, and table '%s' has only temporal ones: "+
		"use DELETE or UPDATE, then INSERT", clause, t.desc.Name)
}

// Partitions implements [sql.Table]. There is always one partition.
func (t *Table) Partitions(ctx *sql.Context) (sql.PartitionIter, error) {
	if err := t.followEarlierClauses(ctx); err != nil {
		return nil, err
	}
	whole := scanOf(nil, t.desc.Rows.Span())
	if t.onlyRows != nil {
		whole.spans = nil
		for _, rowKey := range t.onlyRows {
			whole.spans = append(whole.spans, scanSpan{span: storage.KeySpan(t.desc.Rows.Key(rowKey))})
		}
	}
	return sql.PartitionsToPartitionIter(&whole), nil
}

// followEarlierClauses makes a clause of ALTER TABLE read the table as the clauses before it left it. The SQL engine
// looks up the table for all clauses before it runs the first.
func (t *Table) followEarlierClauses(ctx *sql.Context) error {
	tx, err := currentTx(ctx)
	if err != nil || t.superseded || !tx.session.Statement().Alters {
		return err
	}
	database, err := tx.core.ExistingDatabase(t.desc.Home)
	if err != nil {
		return err
	}
	if current := database.Table(t.desc.Name); current != nil && current != t.desc {
		*t = Table{desc: current, forForeignKey: t.forForeignKey}
	}
	return nil
}

// PartitionRows implements [sql.Table].
func (t *Table) PartitionRows(ctx *sql.Context, partition sql.Partition) (sql.RowIter, error) {
	point, err := t.point.resolve(ctx)
	if err != nil {
		return nil, err
	}
	if point.tx.session.Statement().Alters {
		if err := point.tx.core.ExcludeWriters(ctx, t.desc); err != nil {
			return nil, err
		}
	}

	rows := point.openCursor(t.desc, *partition.(*scan))
	rows.zone = t.desc.Zone(ctx)
	rows.forbidsPhantoms = t.forForeignKey
	rows.locker = t.lockerFor(point.tx, rows.scan)
	return rows, nil
}

// Truncate implements [sql.TruncateableTable]. The SQL engine also calls it for a DELETE without WHERE. That deletes
// row by row, because it is not a change of schema and must count the rows.
func (t *Table) Truncate(ctx *sql.Context) (deleted int, err error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return 0, err
	}
	if tx.session.Statement().Truncate {
		return 0, t.alter(ctx, func(table *ddl.Table) error { return table.Truncate(ctx) })
	}

	rows := t.editor(ctx)
	err = tx.core.Now().EachRow(ctx, t.desc, func(rowKey []byte, row sql.Row) error {
		deleted++
		return rows.replace(ctx, storedRow{rowKey, row}, nil)
	})
	return deleted, err
}
