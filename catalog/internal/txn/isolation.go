package txn

import (
	"context"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Moving the snapshot forward
//
// A transaction's writes are based on one state, tx.current. It starts as the latest state, and may move forward
// between two runs of a statement. That is safe if the own read set is the same in both states: the write buffer then
// fits the new state as it fitted the old, and the commit protocol applies as if the transaction had begun there.
//
// The two modes differ in when it moves, and in what a plain read sees:
//
//   - Under snapshot isolation it moves only when a statement meets a changed row that it must lock, and only if all
//     that earlier statements read is unchanged too. The client then cannot tell that the transaction began earlier.
//   - With [Isolation.UsesLatestRows] it moves before every statement that locks. Under READ COMMITTED it moves before
//     every plain read too. Under REPEATABLE READ, plain reads stay on the state that the first of them saw, which is
//     the read view. Under SERIALIZABLE they follow it for as long as that changes nothing that was read.

// Level is an isolation level. READ UNCOMMITTED is served as [ReadCommitted].
type Level uint8

// The levels.
const (
	RepeatableRead Level = iota
	ReadCommitted
	Serializable
)

// Isolation says how a transaction is isolated from others. The zero value is snapshot isolation.
type Isolation struct {
	Level Level
	// UsesLatestRows is set if innodb_snapshot_isolation is off. Statements that lock then work on the latest rows, and
	// a wait for a lock that is too long or deadlocks is an error.
	UsesLatestRows bool
}

// Configure must be called before the first statement. The connection's id names the transaction in the list of waits.
func (tx *Tx) Configure(isolation Isolation, connection uint32) {
	tx.isolation = isolation
	tx.connection = connection
}

// Isolation returns what was passed to Configure.
func (tx *Tx) Isolation() Isolation { return tx.isolation }

// FixReadView makes plain reads keep to the current state, as START TRANSACTION WITH CONSISTENT SNAPSHOT asks.
func (tx *Tx) FixReadView() {
	if tx.isolation == (Isolation{Level: RepeatableRead, UsesLatestRows: true}) && tx.readView == nil {
		tx.readView = tx.current
	}
	tx.hasSnapshot = true
}

// movesBefore reports whether the transaction moves forward before a statement.
func (tx *Tx) movesBefore(options StatementOptions) bool {
	switch {
	case !tx.isolation.UsesLatestRows || options.BeginsTransaction:
		return false
	case options.Locks || tx.isolation.Level == ReadCommitted:
		return true
	default:
		return tx.readView == nil && (tx.isolation.Level == RepeatableRead || !tx.hasSnapshot)
	}
}

// recordsReads reports whether the transaction must know what a statement read.
func (tx *Tx) recordsReads(options StatementOptions) bool {
	return tx.isolation.Level == Serializable || !tx.isolation.UsesLatestRows && !options.Alone
}

// moveForward bases the transaction on the latest state, and reports whether it could. With UsesLatestRows it fails
// instead of reporting false, since the commit could not succeed.
func (tx *Tx) moveForward(ctx context.Context) (moved bool, err error) {
	next, err := tx.latestSnapshot(ctx)
	if err != nil {
		return false, err
	}
	defer tx.releaseIfUnused(next)
	if next.snapshot.Version() == tx.current.snapshot.Version() {
		return true, nil
	}

	found, err := tx.findChanges(&next.snapshot)
	if err != nil {
		return false, err
	}
	switch {
	case !tx.isolation.UsesLatestRows && (found.inReadSet != nil || found.inReads != nil):
		return false, nil
	case found.inReadSet != nil:
		tx.store.conflicts.Add(1)
		tx.conflictKey = found.inReadSet
		return false, ErrConflict
	case found.inReads != nil && tx.staleRead == nil:
		tx.staleRead = found.inReads
		tx.readView = tx.current
	}

	old := tx.current
	if tx.firstWrite == nil && tx.wroteTemporalTable() {
		tx.firstWrite = old
	}
	tx.current = next
	tx.reading = next
	tx.releaseIfUnused(old)
	return true, nil
}

func (tx *Tx) wroteTemporalTable() bool {
	for _, table := range tx.writtenTables {
		if table.Mentions != 0 {
			return true
		}
	}
	return false
}

// releaseIfUnused releases a state that the transaction no longer refers to.
func (tx *Tx) releaseIfUnused(s *state) {
	if s != tx.current && s != tx.readView && s != tx.firstWrite {
		s.snapshot.Release()
	}
}

// descriptorKey returns the key of a table's descriptor, which also stands for the table in the lock manager.
func (tx *Tx) descriptorKey(table *schema.Table) ([]byte, error) {
	database, err := tx.ExistingDatabase(table.Home)
	if err != nil {
		return nil, err
	}
	return database.ObjectKey(schema.TableKind, table.Name), nil
}
