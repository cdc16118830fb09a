package session

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// A statement that locks a row which has changed since its snapshot is undone, and starts again on a later one. The
// client must not notice, so the session takes a checkpoint first and holds the result back.

// errRepeatToSend ends the run of a locking query whose result was too large to hold back. That run has taken all the
// locks, so the next needs no restart and can send its rows as they come.
var errRepeatToSend = errors.New("the query must run again to send its rows")

// performRestartably runs a statement atomically, as often as it must start again. tx is the open transaction, and
// isNew says that it has only just begun.
func (s *Session) performRestartably(ctx *sql.Context, f *frame, tx *catalog.Tx, isNew bool) error {
	options := s.statementOptions(ctx, f)
	options.BeginsTransaction = isNew
	if err := tx.BeginStatement(ctx, options); err != nil {
		return err
	}

	_, isQuery := s.executedTree(f.tree).(ast.SelectStatement)
	holdsResultBack := isQuery && options.Locks && f.outer == nil
	for {
		err := s.atomically(ctx, func() error { return s.performOnce(ctx, f, tx, holdsResultBack) })
		restarts, repeats := errors.Is(err, catalog.ErrRestart), errors.Is(err, errRepeatToSend)
		if !restarts && !repeats {
			return err
		}
		if !f.result.Retract() || !s.restoreCheckpoint(ctx, f) {
			return catalog.ErrConflict
		}

		if repeats {
			holdsResultBack = false
			tx.RepeatStatement()
		} else if err := tx.RestartStatement(ctx); err != nil {
			return err
		}
	}
}

// statementOptions also notes in the frame what the catalog must know of the statement's locking clauses.
func (s *Session) statementOptions(ctx *sql.Context, f *frame) catalog.StatementOptions {
	tree := s.executedTree(f.tree)
	var locking syntax.Locking
	if f.fastPath == nil {
		locking = syntax.LockingOf(tree)
	}
	f.ForUpdate, f.ForShare = locking.BareUpdate, locking.BareShare

	options := catalog.StatementOptions{
		Locks:       locking.Any || f.Defines,
		Alone:       f.Defines || f.Autocommit && f.outer == nil && !isPlainCall(tree),
		Restartable: true,
		Limits:      s.settings(ctx).isolation.limits,
	}
	switch tree.(type) {
	case *ast.Insert, *ast.Update, *ast.Delete, *ast.DDL:
		options.Locks = true
	case *ast.Load:
		options.Locks, options.Restartable = true, false // The client sends its file only once.
	case *ast.Call:
		options.Locks = options.Locks || !isPlainCall(tree)
	}
	return options
}

// performOnce is one run of a statement.
func (s *Session) performOnce(ctx *sql.Context, f *frame, tx *catalog.Tx, holdsResultBack bool) error {
	var held *reply.Retractable
	if holdsResultBack {
		held = &reply.Retractable{Result: f.result}
		f.result = held
		defer func() { f.result = held.Result }()
	}

	err := s.perform(ctx, f)
	if s.tx != tx {
		return err // A procedure has ended the transaction.
	}
	if lockErr := tx.FinishStatement(); lockErr != nil {
		return lockErr
	}
	switch {
	case err != nil:
		return err
	case held != nil && held.Overflowed():
		return errRepeatToSend
	case s.settings(ctx).isolation.immediateConstraints && (!f.Autocommit || f.outer != nil) && !f.Defines:
		return tx.CheckConstraints(ctx)
	}
	return nil
}

// isWholeStatement reports whether a statement comes from the client or from a procedure that the client called. Any
// other is part of an outer statement, whose snapshot it shares and with which it starts again.
func (f *frame) isWholeStatement() bool {
	for outer := f.outer; outer != nil; outer = outer.outer {
		if !isPlainCall(outer.tree) {
			return false
		}
	}
	return true
}

// abort rolls back the transaction if an error has ended it, and returns the error for the client.
func (s *Session) abort(ctx *sql.Context, err error) error {
	if s.tx == nil || !catalog.EndsTransaction(compat.Cause(err)) {
		return err
	}
	defer s.rollback()
	if errors.Is(compat.Cause(err), catalog.ErrConflict) {
		return s.tx.NameConflict(ctx)
	}
	return err
}
