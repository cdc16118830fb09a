package catalog

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/rowlock"
	"github.com/meanwhiledb/meanwhile/storage"
)

// This file decides which rows a scan locks. The rows that a statement writes are locked by its editor in any case.
//
//	the scan is for           snapshot isolation   latest rows, REPEATABLE READ   latest rows, READ COMMITTED
//	FOR UPDATE, FOR SHARE     all that it returns  all that it returns            those that pass the filter
//	UPDATE or DELETE          none                 all that it returns            those that pass the filter
//	a foreign key             none                 all that it returns, shared    the same

// GetTableInsensitiveAsOf implements [sql.VersionedDatabase]. No history is kept: asOf carries a locking clause.
func (d Database) GetTableInsensitiveAsOf(ctx *sql.Context, name string, asOf any) (sql.Table, bool, error) {
	text, _ := asOf.(string)
	clause, isClause := rowlock.Decode(text)
	if !isClause {
		return nil, false, sql.ErrAsOfNotSupported.New(d.name)
	}
	if clause.OnConflict == rowlock.SkipLocked && !strings.EqualFold(clause.Name, name) {
		// Rows skipped in a view's subquery or aggregate would change the rows that it returns.
		return nil, false, sqlerr.Unsupported.New(
			"SKIP LOCKED does not apply to view '%s': name its table", clause.Name)
	}
	table, err := d.Table(ctx, name)
	if table == nil {
		return nil, false, err
	}
	table.lockingClause = clause
	return table, true, nil
}

// GetTableNamesAsOf implements [sql.VersionedDatabase].
func (d Database) GetTableNamesAsOf(ctx *sql.Context, _ any) ([]string, error) {
	return d.GetTableNames(ctx)
}

// ScanToUpdate says that an UPDATE writes the rows that this use of the table returns, if they pass its filter.
func (t *Table) ScanToUpdate() { t.scannedTo = toUpdate }

// ScanToDelete is ScanToUpdate for a DELETE.
func (t *Table) ScanToDelete() { t.scannedTo = toDelete }

// scanPurpose says whether a scan finds the rows that a statement writes.
type scanPurpose uint8

const (
	toRead scanPurpose = iota
	toUpdate
	toDelete
)

// MayLockRows reports whether the scans of this use of the table may lock rows. A filter directly above it should then
// call RejectRow.
func (t *Table) MayLockRows() bool {
	return t.scannedTo != toRead || t.lockingClause.Strength != 0
}

// RejectRow says that the row which the table has just returned did not pass the statement's filter.
func (t *Table) RejectRow() {
	if locker := t.lastLocker; locker != nil && locker.unlocksRejected && locker.holdsRow && !locker.last.Waited {
		locker.tx.Unlock(locker.last, lock.None)
		locker.holdsRow = false
	}
}

// scanLocker locks the rows that one cursor returns.
type scanLocker struct {
	tx         *txn.Tx
	table      *schema.Table
	mode       lock.Mode
	onConflict rowlock.OnConflict
	purpose    txn.Purpose
	// forForeignKey is set if the commit checks the rows in another way.
	forForeignKey   bool
	unlocksRejected bool

	// keyPrefix is that of the table's rows. Its spare capacity holds the key of each row in turn.
	keyPrefix []byte
	// last is the lock on the row that was returned last, if holdsRow is set.
	last     txn.Grant
	holdsRow bool

	// span and direction are those that the cursor is in. position is the key of its entry, until it moves on.
	span      storage.Span
	direction storage.Direction
	position  []byte
	// uncommitted is the next entry in the span that another transaction has added, unless its key is nil.
	uncommitted storage.Write
}

// lockerFor returns nil for a scan that locks nothing.
func (t *Table) lockerFor(tx *Tx, keys scan) *scanLocker {
	statement, isolation := tx.session.Statement(), tx.core.Isolation()
	readCommitted := isolation.UsesLatestRows && isolation.Level == txn.ReadCommitted
	locker := scanLocker{
		tx: tx.core, table: t.desc, mode: lock.Exclusive, onConflict: t.lockingClause.OnConflict,
		unlocksRejected: readCommitted || tx.core.StatementIsAlone(),
	}
	strength := t.lockingClause.Strength
	switch {
	case t.desc.IsTemporary() || strength == 0 && !tx.core.TakesLocks(t.desc):
		return nil
	case t.forForeignKey && isolation.UsesLatestRows:
		locker.mode, locker.forForeignKey = lock.Shared, true
	case t.forForeignKey:
		return nil
	case strength == rowlock.ForUpdate || strength == 0 && statement.ForUpdate && !isolation.UsesLatestRows:
		locker.purpose = txn.ForUpdate
	case strength == rowlock.ForShare || statement.ForShare && !isolation.UsesLatestRows:
		locker.mode, locker.purpose = lock.Shared, txn.ForShare
	case t.scannedTo == toRead || !isolation.UsesLatestRows:
		return nil
	case t.scannedTo == toUpdate && readCommitted && keys.walksRows():
		return nil // As in InnoDB, such an UPDATE waits only for rows whose committed version passes its filter.
	default:
		locker.purpose = txn.Examined
	}
	t.lastLocker = new(locker)
	return t.lastLocker
}

// walksRows reports whether a scan reads the rows in their own order, and is more than a lookup by primary key.
func (s scan) walksRows() bool {
	if s.index == nil {
		return true
	}
	isRange := func(s scanSpan) bool { return !bytes.Equal(s.span.End, storage.PrefixEnd(s.span.Start)) }
	return s.index.IsPrimary() && slices.ContainsFunc(s.spans, isRange)
}

// lockRow locks a row before the cursor returns it, and reports false if the row must be skipped.
func (l *scanLocker) lockRow(ctx *sql.Context, rowKey []byte, stored sql.Row) (bool, error) {
	if l.keyPrefix == nil {
		l.keyPrefix = l.table.Rows.Key()
	}
	grant, err := l.tx.Lock(ctx, txn.RowLock{
		Table: l.table, Key: append(l.keyPrefix, rowKey...), Cells: stored, Mode: l.mode, OnConflict: l.onConflict,
	})
	if grant.Skipped || err != nil {
		return false, err
	}
	if grant.Waited {
		l.findUncommittedAfter(l.position) // Others may have added rows meanwhile.
	}
	l.last, l.holdsRow = grant, !l.forForeignKey
	return true, nil
}

// keepLastRow is called once the statement has moved on from the last row, and has not rejected it.
func (l *scanLocker) keepLastRow() error {
	if !l.holdsRow {
		return nil
	}
	l.holdsRow = false
	return l.tx.KeepLocked(l.table, l.last, l.purpose)
}

func (l *scanLocker) enterSpan(span storage.Span, direction storage.Direction) {
	l.span, l.direction = span, direction
	l.findUncommitted(span)
}

func (l *scanLocker) findUncommitted(span storage.Span) {
	if l.onConflict != rowlock.SkipLocked {
		l.uncommitted = l.tx.FirstUncommitted(l.table, span, l.direction)
	}
}

// findUncommittedAfter looks in the part of the span that the scan meets after a key.
func (l *scanLocker) findUncommittedAfter(key []byte) {
	rest := storage.Span{Start: storage.KeySpan(key).End, End: l.span.End}
	if l.direction == storage.Descending {
		rest = storage.Span{Start: l.span.Start, End: key}
	}
	l.findUncommitted(rest)
}

// awaitUncommitted waits for the rows that other transactions have added to the scan before a key, or before the end of
// the span if that is nil. If one is committed, the statement starts again and sees it.
func (l *scanLocker) awaitUncommitted(ctx *sql.Context, before []byte) error {
	l.position = before
	for l.uncommitted.Key != nil && (before == nil || txn.Precedes(l.uncommitted.Key, before, l.direction)) {
		entry := l.uncommitted
		key := entry.Key
		if schema.SpaceOf(key) != l.table.Rows {
			key = l.table.Rows.Key(entry.Value)
		}
		grant, err := l.tx.Lock(ctx, txn.RowLock{Table: l.table, Key: key, Mode: l.mode, OnConflict: l.onConflict})
		if !grant.Appeared && (err == nil || errors.Is(err, txn.ErrRestart)) {
			l.tx.Unlock(grant, lock.None)
		}
		if err != nil {
			return err
		}
		l.findUncommittedAfter(entry.Key)
	}
	return nil
}
