package catalog

import (
	"bytes"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// A write locks the key of its row, and each entry of a unique index that it adds or removes.

// OverwriteDuplicates says that this use of the table updates or replaces a row whose unique key it meets. It then
// locks that key exclusively at once, since two statements that first shared it would deadlock.
func (t *Table) OverwriteDuplicates() { t.overwritesDuplicates = true }

// LockUnchangedRow locks a row that an UPDATE matched and leaves as it is. The SQL engine tells no editor of those.
func (t *Table) LockUnchangedRow(ctx *sql.Context, cells sql.Row) error {
	e := t.editor(ctx)
	row, err := e.locate(ctx, cells)
	if row.key == nil || err != nil || !e.tx.core.TakesLocks(e.desc) {
		return err
	}
	return e.lockUnchanged(ctx, row)
}

// leavesUnchanged reports whether a write need only lock its row. The SQL engine also updates an unchanged row in an
// upsert, and in a table with foreign keys. As in InnoDB, that must neither bring the row into the read view nor count
// in a deadlock. Under snapshot isolation the row is written all the same.
func (e *editor) leavesUnchanged(ctx *sql.Context, old storedRow, before, after []entry) bool {
	core := e.tx.core
	if before == nil || after == nil || !core.Isolation().UsesLatestRows || !core.TakesLocks(e.desc) {
		return false
	}
	encoded, err := codec.EncodeRow(ctx, old.cells)
	return err == nil && bytes.Equal(encoded, after[0].Value)
}

func (e *editor) lockUnchanged(ctx *sql.Context, row storedRow) error {
	grant, err := e.lock(ctx, e.desc.Rows.Key(row.key), row.cells, lock.Exclusive)
	if err != nil {
		return err
	}
	return e.tx.core.KeepLocked(e.desc, grant, txn.Examined)
}

func (e *editor) lock(ctx *sql.Context, key []byte, cells sql.Row, mode lock.Mode) (txn.Grant, error) {
	if !e.tx.core.TakesLocks(e.desc) {
		return txn.Grant{}, e.tx.core.ExcludeWriters(ctx, e.desc)
	}
	return e.tx.core.Lock(ctx, txn.RowLock{Table: e.desc, Key: key, Cells: cells, Mode: mode})
}

// lockRemovedEntries locks the unique index entries that an old row gives up. after is nil for a deletion.
func (e *editor) lockRemovedEntries(ctx *sql.Context, old storedRow, before, after []entry) error {
	for i, removed := range before {
		if i == 0 || removed.unique == nil || after != nil && bytes.Equal(removed.Key, after[i].Key) {
			continue
		}
		if _, err := e.lock(ctx, removed.Key, old.cells, lock.Exclusive); err != nil {
			return err
		}
	}
	return nil
}

// claimEntry locks a key that a row is about to take, and refuses the row if the key is unique and another row has it.
// Before that it waits for a transaction that is adding or removing the same key.
func (e *editor) claimEntry(ctx *sql.Context, added entry, cells sql.Row) (err error) {
	core := e.tx.core
	if added.unique == nil && core.StatementIsAlone() && core.TakesLocks(e.desc) {
		// No other row can have a new row id, and nobody learns of this one before the commit.
		return core.ShareTable(ctx, e.desc)
	}

	var taken []byte
	if added.unique != nil {
		if taken, err = core.View().Get(added.Key); err != nil {
			return err
		}
	}

	mode := lock.Exclusive
	if taken != nil && !e.overwritesDuplicates {
		mode = lock.Shared
	}
	grant, err := e.lock(ctx, added.Key, cells, mode)
	if (taken != nil || grant.Appeared) && !e.overwritesDuplicates {
		// The row will be refused. InnoDB then keeps a shared lock on the duplicate, which snapshots have no need of.
		keep := lock.None
		if core.Isolation().UsesLatestRows {
			keep = lock.Shared
		}
		core.Unlock(grant, keep)
	}
	if taken == nil && !grant.Appeared {
		core.NoteClaim(grant)
	}
	if taken == nil || err != nil {
		return err
	}

	if e.overwritesDuplicates && !added.unique.IsPrimary() && core.Isolation().UsesLatestRows {
		// The SQL engine looks at the duplicate before it writes it, and may refuse it or leave it as it is.
		if _, err := e.lock(ctx, e.desc.Rows.Key(taken), nil, lock.Exclusive); err != nil {
			return err
		}
	}
	return e.tx.duplicateError(ctx, e.desc, added.unique, taken, cells)
}
