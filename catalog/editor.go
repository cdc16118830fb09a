package catalog

import (
	"bytes"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// editor writes the rows of a table and their index entries. A row that it refuses leaves nothing behind.
type editor struct {
	// Table is a separate use of the table, through which the SQL engine looks rows up for foreign keys.
	*Table
	// writeOptions points into the Table that made the editor, because a foreign key makes its editor before the plan
	// has set all options.
	*writeOptions
	tx *Tx
	// err is why the editor cannot write. The methods that make or begin an editor cannot return an error.
	err error
	// mark is the state at StatementBegin. It is nil once the statement has ended, or if nothing need be undone.
	mark *Mark
	// rewriting is set while ALTER TABLE copies the rows. Only the commit then checks periods, because one of their two
	// columns may have changed its type and the other not yet.
	rewriting bool
	// resumeAt holds, for a key prefix that many identical rows share, the key of the last row that locate found.
	resumeAt map[string][]byte
	// snapshotGaps is the snapshot as refuseOverlap reads it.
	snapshotGaps *storage.Gaps
}

// storedRow is a row as it is stored, and its key without the prefix of the table's space. The zero value is no row.
type storedRow struct {
	key   []byte
	cells sql.Row
}

func (t *Table) editor(ctx *sql.Context) *editor {
	e := &editor{Table: &Table{desc: t.desc, forForeignKey: true}, writeOptions: &t.writeOptions}
	e.tx, e.err = currentTx(ctx)
	return e
}

// Inserter implements [sql.InsertableTable].
func (t *Table) Inserter(ctx *sql.Context) sql.RowInserter { return t.editor(ctx) }

// Updater implements [sql.UpdatableTable].
func (t *Table) Updater(ctx *sql.Context) sql.RowUpdater { return t.editor(ctx) }

// Deleter implements [sql.DeletableTable].
func (t *Table) Deleter(ctx *sql.Context) sql.RowDeleter { return t.editor(ctx) }

// Replacer implements [sql.ReplaceableTable].
func (t *Table) Replacer(ctx *sql.Context) sql.RowReplacer { return t.editor(ctx) }

// GetForeignKeyEditor implements [sql.ForeignKeyTable].
func (t *Table) GetForeignKeyEditor(ctx *sql.Context) sql.ForeignKeyEditor { return t.editor(ctx) }

// StatementBegin implements [sql.EditOpenerCloser]. Under IGNORE, the SQL engine calls it for each row.
func (e *editor) StatementBegin(*sql.Context) {
	if e.err != nil {
		return
	}
	e.err = e.tx.core.WillWrite(e.desc)
	if !e.needsNoUndo {
		e.mark = new(e.tx.Mark())
	}
}

// DiscardChanges implements [sql.EditOpenerCloser].
func (e *editor) DiscardChanges(*sql.Context, error) error {
	if e.mark != nil {
		e.tx.core.UndoKeepingPhantomChecks(*e.mark)
		e.mark = nil
	}
	return nil
}

// StatementComplete implements [sql.EditOpenerCloser].
func (e *editor) StatementComplete(*sql.Context) error {
	e.mark = nil
	return nil
}

// Close implements [sql.Closer].
func (*editor) Close(*sql.Context) error { return nil }

// Insert implements [sql.RowInserter].
func (e *editor) Insert(ctx *sql.Context, row sql.Row) error { return e.replace(ctx, storedRow{}, row) }

// Update implements [sql.RowUpdater].
func (e *editor) Update(ctx *sql.Context, oldRow, newRow sql.Row) error {
	if e.overwriteRefusal != nil {
		return e.overwriteRefusal
	}
	old, err := e.locate(ctx, oldRow)
	if err != nil {
		return err
	}
	if old.key == nil {
		return sqlerr.Unsupported.New("A row of table '%s' was moved or deleted, by a trigger or a foreign key, "+
			"before the statement could update it", e.desc.Name)
	}
	return e.overwrite(ctx, old, newRow)
}

// Delete implements [sql.RowDeleter]. It does nothing if the row is already gone.
func (e *editor) Delete(ctx *sql.Context, row sql.Row) error {
	if e.overwriteRefusal != nil {
		return e.overwriteRefusal
	}
	old, err := e.locate(ctx, row)
	if old.key == nil || err != nil {
		return err
	}
	return e.overwrite(ctx, old, nil)
}

// overwrite updates a row, or deletes it if cells is nil, and then calls the afterOverwrite hook.
func (e *editor) overwrite(ctx *sql.Context, old storedRow, cells sql.Row) error {
	if err := e.replace(ctx, old, cells); err != nil || e.afterOverwrite == nil {
		return err
	}
	return e.afterOverwrite(ctx, e.desc.ClockRow(e.desc.Zone(ctx), old.cells))
}

// replace removes an old row and stores a new one. Either may be absent. Every write of a row passes through here.
func (e *editor) replace(ctx *sql.Context, old storedRow, cells sql.Row) error {
	if e.err != nil {
		return e.err
	}
	core := e.tx.core
	if err := core.WillWrite(e.desc); err != nil {
		return err
	}

	before, err := entriesFor(ctx, e.desc, old)
	if err != nil {
		return err
	}
	if before != nil {
		if _, err := e.lock(ctx, before[0].Key, old.cells, lock.Exclusive); err != nil {
			return err
		}
	}
	var after []entry
	if cells != nil {
		after, err = e.prepareRow(ctx, old, before, cells)
		if err != nil {
			return err
		}
	}

	if e.leavesUnchanged(ctx, old, before, after) {
		return e.lockUnchanged(ctx, old)
	}
	if err := e.lockRemovedEntries(ctx, old, before, after); err != nil {
		return err
	}
	if err := e.prepareReadView(ctx, before, after); err != nil {
		return err
	}
	if before != nil {
		core.NoteOverwrite()
	}
	writeEntries(core, before, after)
	return core.FinishRow(ctx)
}

// writeEntries replaces the entries of a row's old version with those of its new one. Either list may be nil, and
// otherwise they run in parallel. It skips an index entry that stays as it is, but always writes the row itself.
func writeEntries(tx *txn.Tx, before, after []entry) {
	for i, old := range before {
		if after == nil || !bytes.Equal(old.Key, after[i].Key) {
			tx.Set(old.Key, nil)
		}
	}
	for i, added := range after {
		unchanged := i > 0 && before != nil &&
			bytes.Equal(added.Key, before[i].Key) && bytes.Equal(added.Value, before[i].Value)
		if !unchanged {
			tx.Set(added.Key, added.Value)
		}
	}
}

// prepareRow converts a new row, makes the checks that do not wait for the commit, and returns the row's entries.
// before holds the entries of the old row that it replaces.
func (e *editor) prepareRow(ctx *sql.Context, old storedRow, before []entry, given sql.Row) ([]entry, error) {
	cells, err := e.storableRow(ctx, given)
	if err != nil {
		return nil, err
	}
	if err := e.checkZeroDates(ctx, cells, old.cells); err != nil {
		return nil, err
	}
	if err := e.storeTimestamps(ctx, cells, given, old.cells); err != nil {
		return nil, err
	}
	if err := e.checkPeriod(ctx, old, cells); err != nil {
		return nil, err
	}

	key, err := e.rowKey(ctx, old, cells)
	if err != nil {
		return nil, err
	}
	entries, err := entriesFor(ctx, e.desc, storedRow{key, cells})
	if err != nil {
		return nil, err
	}
	for i, added := range entries {
		isNew := before == nil || !bytes.Equal(added.Key, before[i].Key)
		if isNew && (i == 0 || added.unique != nil) {
			if err := e.claimEntry(ctx, added, cells); err != nil {
				return nil, err
			}
		}
	}

	entries[0].Value, err = codec.EncodeRow(ctx, cells)
	if err != nil {
		return nil, err
	}
	return entries, e.skipUsedNumber(ctx, cells)
}

// checkPeriod refuses a period that does not start before it ends. Overlaps are left to the commit, except under
// IGNORE, which must know at once which rows to skip.
func (e *editor) checkPeriod(ctx *sql.Context, old storedRow, row sql.Row) error {
	if e.desc.Period == nil || e.rewriting {
		return nil
	}
	if err := check.RequireOrder(ctx, e.desc, row); err != nil {
		if e.ignores && sqlerr.Violation.Is(err) {
			return sql.ErrCheckConstraintViolated.New(e.desc.Period.Name) // IGNORE skips a row with this error.
		}
		return err
	}

	if e.ignores {
		return e.refuseOverlap(ctx, old, row)
	}
	e.tx.core.NoteUncheckedPeriod()
	return nil
}

// rowKey returns the key for a new row. If the table has row ids, an updated row keeps its id.
func (e *editor) rowKey(ctx *sql.Context, old storedRow, row sql.Row) (key []byte, err error) {
	if e.desc.Primary != nil {
		key, err = e.desc.Primary.Parts.Append(ctx, make([]byte, 0, schema.KeyRoom), row)
	}
	switch {
	case !e.desc.HasRowIDs():
		return key, err
	case old.key == nil:
		return append(key, unique.ID()...), err
	default:
		return append(key, old.key[len(old.key)-unique.Size:]...), err
	}
}
