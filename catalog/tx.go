package catalog

import (
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/query"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// Tx is a transaction. Package txn does the work, and this type adds what the running statement has open.
type Tx struct {
	core    *txn.Tx
	store   *Store
	session Session

	// cursors holds the open cursors. The SQL engine does not close them all.
	cursors map[*cursor]struct{}
	// cleanups run when the statement ends.
	cleanups []func()
	// worlds caches the possible worlds for questions.
	worlds query.Cache
}

// ErrConflict is the error of a transaction that lost a race with another commit.
var ErrConflict = txn.ErrConflict

// Begin starts a transaction, which must be closed.
func (s *Store) Begin(ctx context.Context, session Session) (*Tx, error) {
	core, err := s.transactions.Begin(ctx, session)
	if err != nil {
		return nil, err
	}
	return &Tx{core: core, store: s, session: session}, nil
}

// Commit makes all of the writes durable, or none. After that the transaction can only be closed, or given a successor.
func (tx *Tx) Commit(ctx *sql.Context) error {
	if err := ddl.Reconcile(ctx, tx.core); err != nil {
		return err
	}
	return tx.core.Commit(ctx, ddl.Validate)
}

// Successor closes a transaction that lost a race, and begins one in which to try again. After a few losses the new
// one makes other commits wait, so that it cannot lose for ever.
func (tx *Tx) Successor(ctx context.Context) (*Tx, error) {
	defer tx.Close()
	core, err := tx.core.Retry(ctx)
	if err != nil {
		return nil, err
	}
	return &Tx{core: core, store: tx.store, session: tx.session}, nil
}

// Close discards what was not committed. A second call does nothing.
func (tx *Tx) Close() {
	if !tx.core.Closed() {
		tx.closeReaders()
		tx.core.Close()
	}
}

// AtStatementEnd has the session's transaction call a function when the running statement ends.
func AtStatementEnd(ctx *sql.Context, cleanup func()) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	tx.cleanups = append(tx.cleanups, cleanup)
	return nil
}

// Wrote reports whether there is anything to commit.
func (tx *Tx) Wrote() bool { return tx.core.Wrote() }

// WroteLasting reports whether anything but temporary tables has changed.
func (tx *Tx) WroteLasting() bool {
	// Temporary tables lie in hidden databases, whose names no user could give.
	isVisible := func(database string) bool { return schema.CheckName(database) == nil }
	return tx.Wrote() && slices.ContainsFunc(tx.core.ChangedDatabases(), isVisible)
}

// Touched reports whether the transaction has written anything, or read anything but descriptors.
func (tx *Tx) Touched() bool { return tx.core.Touched() }

// ReadFailure returns why a read of the running statement failed, or nil. If there is a failure, the statement's
// result must not be trusted, even if the SQL engine reported none.
func (tx *Tx) ReadFailure() error { return tx.core.ReadFailure() }

// Mark is a savepoint: a state to which a transaction can return. The zero value is its beginning.
type Mark = txn.Mark

// Mark returns the current state, in constant time.
func (tx *Tx) Mark() Mark { return tx.core.Mark() }

// Undo returns to a mark. Later marks stay valid.
func (tx *Tx) Undo(to Mark) { tx.core.Undo(to) }

// ReadPoint is the state of a transaction that a statement reads. It is taken when the statement is planned, so that
// the statement does not meet its own writes. The zero value stands for the state at the time of each read.
type ReadPoint struct {
	tx    *Tx
	state txn.ReadPoint
}

// Now returns the current state of the session's transaction.
func Now(ctx *sql.Context) (ReadPoint, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return ReadPoint{}, err
	}
	return tx.now(), nil
}

func (tx *Tx) now() ReadPoint { return ReadPoint{tx: tx, state: tx.core.Now()} }

// resolve returns a point that can be read: the current state in place of the zero value. It fails if the point's
// transaction has ended.
func (p ReadPoint) resolve(ctx *sql.Context) (ReadPoint, error) {
	if p.tx == nil {
		return Now(ctx)
	}
	if p.tx.core.Closed() {
		return p, txn.ErrEnded
	}
	return p, nil
}
