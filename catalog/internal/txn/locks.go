package txn

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/rowlock"
)

// Row locks make conflicts rare, and guarantee nothing. A transaction locks the stored key of each row and unique
// index entry that it writes or reads for update, and holds the locks until it is closed. Once it has a lock, it looks
// whether the key has changed since its snapshot, and if so has the statement start again on a later one. Its commit
// then finds its read set unchanged, unless somebody wrote without the lock: another server, or a transaction that
// had stopped waiting.
//
// Before its first row lock in a table, a transaction takes a shared lock on the table. A change of schema takes that
// lock exclusively (schema_lock.go).

// RowLock asks for the lock on a row, or on an entry of a unique index.
type RowLock struct {
	Table *schema.Table
	// Key is not kept.
	Key []byte
	// Cells is the row as it is stored, or nil. It only names the row in messages.
	Cells      sql.Row
	Mode       lock.Mode
	OnConflict rowlock.OnConflict
}

// Grant is the outcome of [Tx.Lock].
type Grant struct {
	// Skipped is set if the row is locked by another transaction, and SkipLocked was asked for.
	Skipped bool
	Waited  bool
	// Appeared is set if the key is not in the transaction's snapshot, and has been stored since.
	Appeared bool

	key string
	// before is the mode that the transaction held until then.
	before lock.Mode
	// isRepeat is false if the transaction cannot have asked for this key before.
	isRepeat bool
}

// DeadlockError is the error of a transaction that was chosen to break a deadlock. It can only be closed.
type DeadlockError struct{ error }

func (e DeadlockError) Unwrap() error { return e.error }

// TakesLocks reports whether the running statement locks the rows of a table without being asked to. A temporary table
// needs no locks, and a change of schema locks whole tables.
func (tx *Tx) TakesLocks(table *schema.Table) bool {
	return !table.IsTemporary() && !tx.session.Statement().Defines
}

// Lock takes a row lock. It fails with [ErrRestart] if the row is out of date, and still returns the grant. Under
// snapshot isolation it also succeeds if the transaction has stopped waiting for locks.
func (tx *Tx) Lock(ctx *sql.Context, request RowLock) (Grant, error) {
	if tx.statement.lockFailure != nil {
		return Grant{}, tx.statement.lockFailure
	}
	if !tx.statement.Locks && tx.isolation.UsesLatestRows {
		tx.statement.Locks = true
		tx.statement.outdated = true
		return Grant{}, ErrRestart
	}
	if err := tx.ShareTable(ctx, request.Table); err != nil {
		return Grant{}, err
	}

	grant := Grant{key: string(request.Key)}
	before, granted := tx.lockOwner().TryLock(grant.key, request.Mode)
	grant.before = before
	grant.isRepeat = before != lock.None || tx.stoppedWaiting
	if before >= request.Mode {
		return grant, nil
	}
	// A repeated statement skips the rows that it skipped before. They may be free by now, but changed.
	if request.OnConflict == rowlock.SkipLocked && (!granted || tx.statement.repeats) {
		tx.Unlock(grant, lock.None)
		grant.Skipped = true
		return grant, nil
	}
	if !granted {
		grant.Waited = !tx.stoppedWaiting
		if err := tx.awaitRow(ctx, grant.key, request); err != nil {
			return grant, tx.failLock(err)
		}
	}
	return grant, tx.requireCurrent(ctx, request.Key, request.Mode, &grant)
}

// Unlock gives back what a call of Lock took, but keeps at least a mode.
func (tx *Tx) Unlock(grant Grant, keep lock.Mode) {
	if grant.key != "" {
		tx.lockOwner().Downgrade(grant.key, max(grant.before, keep))
	}
}

func (tx *Tx) lockOwner() *lock.Owner {
	if tx.locks == nil {
		tx.locks = tx.store.locks.NewOwner(tx.connection)
	}
	return tx.locks
}

// ShareTable takes the shared lock on a table, if the transaction does not have it yet.
func (tx *Tx) ShareTable(ctx *sql.Context, table *schema.Table) error {
	if tx.statement.Alone && tx.statement.Restartable {
		return nil // Its commit waits at the write gate instead, and it is run again if the table has changed.
	}
	if slices.Contains(tx.sharedTables, table) {
		return nil
	}
	key, err := tx.descriptorKey(table)
	if err != nil {
		return err
	}
	var grant Grant
	if _, granted := tx.lockOwner().TryLock(string(key), lock.Shared); !granted {
		// Only a change of schema is in the way. It ends by itself, so even an impatient transaction waits for it.
		request := lock.Request{Key: string(key), Mode: lock.Shared, Subject: subjectOf(ctx, table, nil)}
		request.Timeout = tx.statement.Limits.Table
		grant.Waited = true
		if err := tx.await(ctx, request, false); err != nil {
			return tx.failLock(err)
		}
	}
	tx.sharedTables = append(tx.sharedTables, table)
	return tx.requireCurrent(ctx, key, lock.Exclusive, &grant)
}

func (tx *Tx) awaitRow(ctx *sql.Context, key string, row RowLock) error {
	if tx.stoppedWaiting && row.OnConflict == rowlock.Wait {
		return nil
	}
	request := lock.Request{Key: key, Mode: row.Mode, Subject: subjectOf(ctx, row.Table, row.Cells)}
	if row.OnConflict == rowlock.NoWait {
		return sqlerr.LockNoWait.New("Statement aborted because %s is locked by another transaction and NOWAIT is set",
			tx.describe(ctx, request.Subject))
	}
	if tx.isolation.UsesLatestRows {
		request.Timeout = tx.statement.Limits.Row
		return tx.await(ctx, request, false)
	}
	request.Timeout = tx.statement.Limits.Patience
	return tx.await(ctx, request, true)
}

// await waits for a lock. If mayGiveUp is set, a timeout makes the transaction stop waiting for locks, and is no error.
func (tx *Tx) await(ctx *sql.Context, request lock.Request, mayGiveUp bool) error {
	// The holder of the lock may be waiting at one of these gates.
	tx.gates.release()

	// A statement that stands alone can let go of everything and run again, which no client notices.
	yields := tx.statement.Alone && tx.statement.Restartable &&
		(!tx.isolation.UsesLatestRows || tx.session.Statement().Defines)
	if !yields {
		request.Weight = 1 + tx.rowsWritten
	}

	err := tx.lockOwner().Request(ctx, request)
	deadlocked, timedOut := errors.Is(err, lock.ErrDeadlock), errors.Is(err, lock.ErrTimeout)
	switch {
	case deadlocked && yields:
		tx.locks.ReleaseAll()
		return ErrConflict
	case deadlocked && !tx.isolation.UsesLatestRows, timedOut && mayGiveUp:
		tx.stoppedWaiting = true
		return nil
	case deadlocked:
		return DeadlockError{sqlerr.Conflict.New("Deadlock found when trying to lock %s; try restarting transaction",
			tx.describe(ctx, request.Subject))}
	case timedOut:
		return sqlerr.LockWaitTimeout.New("Lock wait timeout exceeded for %s after %s; try restarting transaction",
			tx.describe(ctx, request.Subject), request.Timeout.Round(time.Second))
	default:
		return err
	}
}

// failLock remembers why a lock was not granted, and returns that.
func (tx *Tx) failLock(err error) error {
	tx.statement.lockFailure = err
	return err
}

// requireCurrent has the statement start again if a key that was just locked has changed since the snapshot.
func (tx *Tx) requireCurrent(ctx context.Context, key []byte, mode lock.Mode, grant *Grant) error {
	if tx.statement.Alone && !grant.Waited && tx.gates.losses == 0 {
		return nil // A change is unlikely, and the commit would notice it.
	}
	recent, err := tx.store.recent(ctx)
	if err != nil {
		return err
	}
	defer recent.Release()
	if recent.Version() == tx.current.snapshot.Version() {
		return nil
	}

	key = bytes.Clone(key) // A cache of the storage engine may keep it.
	then, err := tx.current.snapshot.Get(key)
	if err != nil {
		return err
	}
	now, err := recent.Get(key)
	if err != nil {
		return err
	}
	grant.Appeared = then == nil && now != nil
	unchanged := bytes.Equal(then, now) || mode == lock.Shared && codec.EqualButForSharedStamp(then, now)

	// What the holder committed elsewhere may matter too, such as a new child of this row.
	holderMayMatter := grant.Waited && tx.isolation.UsesLatestRows
	if unchanged && !holderMayMatter {
		return nil
	}
	return tx.outdate()
}

func subjectOf(ctx *sql.Context, table *schema.Table, cells sql.Row) lock.Subject {
	subject := lock.Subject{Database: table.Database, Table: table.Name}
	if cells != nil {
		subject.Row = check.DescribeRow(ctx, table, cells)
	}
	return subject
}

// describe names a table for an error message, and its row if the user may read that.
func (tx *Tx) describe(ctx *sql.Context, subject lock.Subject) string {
	table := "table '" + subject.Database + "." + subject.Table + "'"
	if subject.Row == "" || !tx.session.May(ctx, sql.PrivilegeType_Select, subject.Database, subject.Table) {
		return table
	}
	return "the row " + sqlerr.Shorten(subject.Row, 200) + " of " + table
}
