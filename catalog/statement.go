package catalog

import (
	"context"
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/query"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// A session runs each statement of a transaction between BeginStatement and FinishStatement, also those that a
// procedure sends. It calls EndStatement once the client's statement is over.

// Isolation says how a transaction is isolated from others. The zero value is snapshot isolation.
type Isolation = txn.Isolation

// The isolation levels.
const (
	RepeatableRead = txn.RepeatableRead
	ReadCommitted  = txn.ReadCommitted
	Serializable   = txn.Serializable
)

// StatementOptions describe a statement that begins.
type StatementOptions = txn.StatementOptions

// WaitLimits bound each wait for a lock.
type WaitLimits = txn.WaitLimits

// ErrRestart means that a statement must be undone, and run again after [Tx.RestartStatement].
var ErrRestart = txn.ErrRestart

// EndsTransaction reports whether a statement's error leaves its transaction fit only to be closed.
func EndsTransaction(err error) bool {
	_, deadlocked := errors.AsType[txn.DeadlockError](err)
	return deadlocked || errors.Is(err, ErrConflict)
}

// Configure must be called before the first statement. The connection's id names the transaction in the list of waits.
func (tx *Tx) Configure(isolation Isolation, connection uint32) {
	tx.core.Configure(isolation, connection)
}

// Isolation returns what was passed to Configure.
func (tx *Tx) Isolation() Isolation { return tx.core.Isolation() }

// FixReadView makes plain reads keep to the present state, as START TRANSACTION WITH CONSISTENT SNAPSHOT asks.
func (tx *Tx) FixReadView() { tx.core.FixReadView() }

// BeginStatement chooses the state that a statement reads.
func (tx *Tx) BeginStatement(ctx context.Context, options StatementOptions) error {
	tx.closeReaders()
	return tx.core.BeginStatement(ctx, options)
}

// FinishStatement returns [ErrRestart], or why a lock was not granted, or nil. Either error overrides the statement's
// own result. It must be called before the statement is undone.
func (tx *Tx) FinishStatement() error {
	tx.closeReaders()
	return tx.core.FinishStatement()
}

// RestartStatement prepares the next run of a statement that ended with [ErrRestart] and was undone.
func (tx *Tx) RestartStatement(ctx context.Context) error {
	tx.worlds = query.Cache{} // Their reads are forgotten with the run that made them.
	return tx.core.RestartStatement(ctx)
}

// RepeatStatement prepares the last run of a statement that has finished and was undone. That run has the same
// snapshot and locks, and so the same result.
func (tx *Tx) RepeatStatement() { tx.core.RepeatStatement() }

// EndStatement releases what the client's statement has left open, and gives the next its own time in the solver.
func (tx *Tx) EndStatement() {
	tx.closeReaders()
	tx.core.EndStatement()
}

// closeReaders closes the cursors that the SQL engine left open, and whatever else reads the statement's snapshot.
func (tx *Tx) closeReaders() {
	for open := range tx.cursors {
		_ = open.Close(nil) // Its reader stopped before it reached any error.
	}
	for _, cleanup := range tx.cleanups {
		cleanup()
	}
	tx.cleanups = nil
	tx.worlds.EndStatement()
}

// CheckConstraints fails, as a commit would, if the transaction's writes leave no world.
func (tx *Tx) CheckConstraints(ctx *sql.Context) error { return tx.core.CheckConstraints(ctx) }

// NameConflict returns an error like [ErrConflict] that names the table, and the row if the user may read it. The
// transaction must still be open.
func (tx *Tx) NameConflict(ctx *sql.Context) error { return tx.core.NameConflict(ctx) }
