package txn

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Tx is a transaction.
type Tx struct {
	store      *Store
	session    Session
	isolation  Isolation
	connection uint32
	closed     bool

	// current is the state that the writes are based on, and reading the one that the running statement reads.
	current, reading *state
	// readView, unless it is nil, is the state that plain reads keep to.
	readView *state
	// firstWrite, unless it is nil, is an earlier state on which rows that may mention unknowns were written. The
	// commit needs it to notice that one of them was resolved meanwhile.
	firstWrite *state
	// hasSnapshot is set once a statement has shown the client rows of the current state.
	hasSnapshot bool

	changes
	// readRows is set once the transaction has read anything but descriptors.
	readRows bool
	// reads is what earlier statements have read, if that must be known.
	reads          spanSet
	statementReads readLog
	indexed        readSetIndex
	// staleRead, unless it is nil, is a key that was read and had changed when the transaction moved forward.
	staleRead []byte
	// conflictKey is the changed key behind ErrConflict, if that is known.
	conflictKey []byte

	locks *lock.Owner
	// claims lists the free keys that were locked for new rows, oldest first.
	claims []string
	// stoppedWaiting is set once a wait was too long, or deadlocked, under snapshot isolation.
	stoppedWaiting bool
	// sharedTables and excludedTables list the tables that ShareTable and ExcludeWriters have dealt with.
	sharedTables, excludedTables []*schema.Table
	// shown is the write buffer as other transactions see it, if isShown is set.
	shown   storage.Buffer
	isShown bool

	gates    gateHolder
	backfill backfill
	series   checkSeries

	statement   statement
	readFailure error
	// budget is the running statement's time for the solver. It is nil until it is needed.
	budget *check.Budget
}

// changes is the part of a transaction that can be undone. Its slices are only appended to, so a copy of the struct
// keeps their state.
type changes struct {
	// writes is the write buffer. drops lists the spans that the commit deletes whole.
	writes storage.Buffer
	drops  []storage.Span

	// writtenTables lists the tables whose rows may have changed.
	writtenTables []*schema.Table
	// revisions lists the new revisions of databases, oldest first.
	revisions []revision
	// suspensions lists the foreign keys that were left unenforced because foreign_key_checks is off.
	suspensions []Suspension

	// readSet lists the spans, besides the written keys, that nobody else may change before the commit.
	readSet []storage.Span
	// phantomChecks lists the spans in which nobody else may add or remove a key. Their values may change.
	phantomChecks []storage.Span

	locked  lockedRows
	view    viewChanges
	checked checkedWrites

	// usedClaims is how many of the first claims are known to be in the write buffer.
	usedClaims int
	// rowsWritten weighs the transaction in a deadlock.
	rowsWritten int
	// uncheckedPeriods is set once a row was written without comparing its period with those of other rows.
	uncheckedPeriods bool
	// overwrote is set once a row was updated, deleted or locked.
	overwrote bool
}

// ErrEnded is the error of a statement that uses its transaction after that was closed.
var ErrEnded error = sqlerr.Unsupported.New("A statement outlived its transaction: commit after it has ended")

// Begin starts a transaction on the latest state. It must be closed. session may be nil for a transaction that serves
// no statement, and so neither writes rows nor calls [Tx.Commit].
func (s *Store) Begin(ctx context.Context, session Session) (*Tx, error) {
	snapshot, err := s.latest(ctx)
	if err != nil {
		return nil, err
	}
	tx := &Tx{store: s, session: session, gates: gateHolder{manager: &s.gates, member: s.member}}
	tx.current = tx.newState(snapshot)
	tx.reading = tx.current
	return tx, nil
}

// Retry begins a transaction in which to run again one that lost a race. The new one inherits the locks, the count of
// losses and any write gates, so that it soon wins. The caller must still close the old one.
func (tx *Tx) Retry(ctx context.Context) (*Tx, error) {
	if err := tx.recordLoss(ctx, nil); err != nil {
		return nil, err
	}
	next, err := tx.store.Begin(ctx, tx.session)
	if err != nil {
		return nil, err
	}
	next.Configure(tx.isolation, tx.connection)
	next.gates, tx.gates = tx.gates, next.gates
	next.locks, tx.locks = tx.locks, nil
	next.stoppedWaiting = tx.stoppedWaiting
	return next, nil
}

// EndStatement forgets what belongs to the client's statement: its time in the solver, and any failed read. Other
// transactions can then wait for the rows that it has inserted.
func (tx *Tx) EndStatement() {
	tx.budget = nil
	tx.readFailure = nil
	tx.reading = tx.current
	tx.showWrites()
	tx.releaseUnusedClaims()
}

// Close discards what was not committed, and releases the locks. The iterators over the transaction's views must have
// been closed. A second call does nothing.
func (tx *Tx) Close() {
	if tx.closed {
		return
	}
	tx.closed = true
	tx.hideWrites()
	if tx.locks != nil {
		tx.locks.ReleaseAll()
	}
	tx.gates.release()
	tx.backfill.close(tx.store)
	tx.series.close()

	tx.current.snapshot.Release()
	if tx.readView != nil && tx.readView != tx.current {
		tx.readView.snapshot.Release()
	}
	if tx.firstWrite != nil && tx.firstWrite != tx.readView {
		tx.firstWrite.snapshot.Release()
	}
}

// Closed reports whether Close was called.
func (tx *Tx) Closed() bool { return tx.closed }

// WillWrite must be called before rows of a table are written. It adds the table's descriptor to the read set, since
// the rows and their index entries are encoded according to it.
func (tx *Tx) WillWrite(table *schema.Table) error {
	if tx.closed {
		return ErrEnded
	}
	if slices.Contains(tx.writtenTables, table) {
		return nil
	}
	descriptor, err := tx.descriptorKey(table)
	if err != nil {
		return err
	}
	tx.writtenTables = append(tx.writtenTables, table)
	tx.AddToReadSet(storage.KeySpan(descriptor))
	return nil
}

// Set puts a write in the buffer. A nil value deletes the key. After each row, call [Tx.FinishRow].
func (tx *Tx) Set(key, value []byte) {
	tx.writes.Set(key, value)
	if tx.view.separate {
		tx.view.writes.Set(key, value)
	}
	if tx.checked.series != 0 {
		tx.checked.unchecked.Set(key, value)
	}
}

// FinishRow counts a row that was written, and calls [Tx.LimitBuffer].
func (tx *Tx) FinishRow(ctx context.Context) error {
	tx.rowsWritten++
	tx.statement.wroteRows = true
	return tx.LimitBuffer(ctx)
}

// Drop makes the commit delete all keys of a span. The transaction's own reads still see them.
func (tx *Tx) Drop(span storage.Span) { tx.drops = append(tx.drops, span) }

// DropCount returns how many spans the commit will drop.
func (tx *Tx) DropCount() int { return len(tx.drops) }

// AddToReadSet makes the commit fail if another commit has changed a span since the snapshot. The keys that the
// transaction writes are in the read set without this.
func (tx *Tx) AddToReadSet(span storage.Span) { tx.readSet = append(tx.readSet, span) }

// ForbidPhantoms makes the commit fail if other commits have added or removed keys in the spans since the snapshot.
// Unlike [Tx.AddToReadSet], it lets values change: a foreign key needs its parent row to exist, whatever the row holds.
func (tx *Tx) ForbidPhantoms(spans ...storage.Span) {
	for _, span := range spans {
		if last := len(tx.phantomChecks) - 1; last < 0 || !tx.phantomChecks[last].Covers(span) {
			tx.phantomChecks = append(tx.phantomChecks, span)
		}
	}
}

// NoteOverwrite must be called when a stored row is updated or deleted. Without it, the witness check assumes
// that every written row is new, and does not look for its old version.
func (tx *Tx) NoteOverwrite() { tx.overwrote = true }

// NoteUncheckedPeriod records that a row was written without comparing its period with those of other rows.
func (tx *Tx) NoteUncheckedPeriod() { tx.uncheckedPeriods = true }

// HasUncheckedPeriods reports whether rows that the transaction sees may overlap under an enforced temporal key.
func (tx *Tx) HasUncheckedPeriods() bool { return tx.uncheckedPeriods }

// Writes returns the write buffer that fits [Tx.Snapshot]. The caller must only read it.
func (tx *Tx) Writes() *storage.Buffer { return tx.writesOver(tx.reading) }

// HasWritten reports whether the transaction has set or deleted a key.
func (tx *Tx) HasWritten(key []byte) bool {
	_, written := tx.writes.Lookup(key)
	return written
}

// WrittenTables lists the tables that were passed to WillWrite, oldest first. The caller must not change the list.
func (tx *Tx) WrittenTables() []*schema.Table { return tx.writtenTables }

// Wrote reports whether the transaction has written anything, or read a row FOR UPDATE.
func (tx *Tx) Wrote() bool { return !tx.writes.Empty() || len(tx.locked.keys[ForUpdate]) > 0 }

// NoteRead records that the transaction has read something other than descriptors.
func (tx *Tx) NoteRead() {
	tx.readRows = true
	tx.statement.readRows = true
}

// Touched reports whether the transaction has written anything, or read anything but descriptors.
func (tx *Tx) Touched() bool { return tx.readRows || tx.Wrote() }

// Mark is a savepoint: a state to which a transaction can return. The zero value is its beginning.
type Mark struct{ changes changes }

// Mark returns the current state. It takes constant time, because the write buffer is copied on write.
func (tx *Tx) Mark() Mark {
	mark := Mark{tx.changes}
	mark.changes.writes = tx.writes.Clone()
	mark.changes.view.writes = tx.view.writes.Clone()
	mark.changes.checked.witnessed = tx.checked.witnessed.Clone()
	mark.changes.checked.unchecked = tx.checked.unchecked.Clone()
	return mark
}

// Undo returns to a mark, and keeps all locks. Later marks stay valid.
func (tx *Tx) Undo(to Mark) {
	tx.changes = to.changes

	// Later marks share these slices, so an append must copy rather than overwrite their elements.
	tx.drops = slices.Clip(tx.drops)
	tx.writtenTables = slices.Clip(tx.writtenTables)
	tx.revisions = slices.Clip(tx.revisions)
	tx.suspensions = slices.Clip(tx.suspensions)
	tx.readSet = slices.Clip(tx.readSet)
	tx.phantomChecks = slices.Clip(tx.phantomChecks)
	tx.view.redefined = slices.Clip(tx.view.redefined)
	for purpose, keys := range tx.locked.keys {
		tx.locked.keys[purpose] = slices.Clip(keys)
	}

	tx.indexed.readSet = min(tx.indexed.readSet, len(tx.readSet))
	tx.indexed.phantomChecks = min(tx.indexed.phantomChecks, len(tx.phantomChecks))
}

// UndoKeepingPhantomChecks is Undo for a row that a statement skips, as INSERT IGNORE does. The commit must still fail
// if the keys that made the statement skip the row have changed.
func (tx *Tx) UndoKeepingPhantomChecks(to Mark) {
	kept := tx.phantomChecks
	tx.Undo(to)
	tx.phantomChecks = kept
}
