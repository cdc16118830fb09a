package txn

import (
	"context"
	"errors"
	"time"
)

// ErrRestart means that a statement worked on rows that are out of date. It must be undone, and run again after
// [Tx.RestartStatement].
var ErrRestart = errors.New("the statement must start again on a later snapshot")

// StatementOptions describe a statement that begins.
type StatementOptions struct {
	// Locks says that it writes, or reads FOR UPDATE or FOR SHARE. If that turns out later, it costs a restart.
	Locks bool
	// Alone says that it is the whole transaction, and is run again if its commit loses a race.
	Alone bool
	// BeginsTransaction says that the transaction has only just taken its snapshot.
	BeginsTransaction bool
	// Restartable is false if it cannot be run twice. A row that has changed then makes the transaction fail.
	Restartable bool
	Limits      WaitLimits
}

// WaitLimits bound each wait for a lock.
type WaitLimits struct {
	// Patience is how long a transaction under snapshot isolation waits before it goes on without locks.
	Patience time.Duration
	// Row and Table are how long a statement waits in all other cases before it fails.
	Row, Table time.Duration
}

// statement is the state of the running statement.
type statement struct {
	StatementOptions
	restarts int
	// repeats is set by RepeatStatement.
	repeats bool
	// outdated is set once the statement must start again.
	outdated bool
	// lockFailure is why a lock was not granted. The SQL engine may lose the error, as it does under IGNORE.
	lockFailure         error
	readRows, wroteRows bool
}

// promptRestarts is how often a statement stops at the first row that has changed. After that it runs to its end
// before it starts again, so that it holds all its locks and a steady writer cannot keep it from finishing.
const promptRestarts = 2

// BeginStatement chooses the state that a statement reads. No iterator of the transaction may be open. If it fails with
// [ErrConflict], the transaction can only be closed.
func (tx *Tx) BeginStatement(ctx context.Context, options StatementOptions) error {
	tx.keepStatementReads()
	tx.statement = statement{StatementOptions: options}
	if tx.movesBefore(options) {
		if _, err := tx.moveForward(ctx); err != nil {
			return err
		}
	}
	tx.chooseState()
	return nil
}

// RestartStatement prepares the next run of a statement that ended with [ErrRestart] and was undone. The statement
// keeps its locks. If the transaction cannot move forward, the next run is the last and uses the old rows.
func (tx *Tx) RestartStatement(ctx context.Context) error {
	tx.statementReads.forget()
	tx.statement = statement{StatementOptions: tx.statement.StatementOptions, restarts: tx.statement.restarts + 1}
	moved, err := tx.moveForward(ctx)
	tx.statement.Restartable = moved
	tx.chooseState()
	return err
}

// StatementIsAlone reports whether the running statement is the whole transaction.
func (tx *Tx) StatementIsAlone() bool { return tx.statement.Alone }

// RepeatStatement prepares the last run of a statement that has finished and was undone. That run has the same
// snapshot and locks, and so the same result.
func (tx *Tx) RepeatStatement() {
	tx.statement.Restartable = false
	tx.statement.repeats = true
}

func (tx *Tx) chooseState() {
	tx.reading = tx.current
	if tx.readView != nil && !tx.statement.Locks {
		tx.reading = tx.readView
	}
	tx.statementReads.enabled = tx.recordsReads(tx.statement.StatementOptions)
}

// FinishStatement returns [ErrRestart], or why a lock was not granted, or nil. Either error overrides the statement's
// own result. The statement's iterators must have been closed.
func (tx *Tx) FinishStatement() error {
	ended := &tx.statement
	if failure := ended.lockFailure; failure != nil {
		ended.lockFailure = nil
		ended.outdated = false
		return failure
	}
	if ended.outdated {
		return ErrRestart
	}
	if ended.readRows && !ended.Locks {
		tx.FixReadView()
	}
	tx.hasSnapshot = tx.hasSnapshot || ended.readRows
	tx.reading = tx.current
	return nil
}

// keepStatementReads adds what the last statement read to what earlier ones did. Even a statement that failed has told
// the client something of what it read.
func (tx *Tx) keepStatementReads() {
	tx.reads.add(tx.statementReads.spans.Spans()...)
	tx.statementReads.forget()
}

// outdate notes that the statement has met a row that has changed. It returns ErrRestart if the statement should stop
// at once.
func (tx *Tx) outdate() error {
	if !tx.statement.Restartable {
		return nil
	}
	if tx.session.Statement().Defines {
		return tx.failLock(ErrConflict) // A backfill cannot be undone, so the whole transaction is retried.
	}
	tx.statement.outdated = true
	if tx.statement.restarts < promptRestarts {
		return ErrRestart
	}
	return nil
}
