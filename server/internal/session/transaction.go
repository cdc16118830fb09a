package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// transaction is the open transaction. The zero value is none.
type transaction struct {
	tx *catalog.Tx
	// begun is set by BEGIN.
	begun, readOnly bool
	savepoints      []savepoint
}

type savepoint struct {
	name string
	mark catalog.Mark
}

// Tx implements [catalog.Session].
func (s *Session) Tx(ctx *sql.Context) (_ *catalog.Tx, err error) {
	if s.tx == nil {
		s.tx, err = s.engine.Store.Begin(ctx, s)
	}
	return s.tx, err
}

// InTransaction reports whether a transaction is open between statements.
func (s *Session) InTransaction() bool { return s.tx != nil }

// Autocommit reports whether a statement outside BEGIN commits by itself.
func (s *Session) Autocommit(ctx *sql.Context) bool { return s.settings(ctx).autocommit }

func (s *Session) standsAlone(ctx *sql.Context) bool { return !s.begun && s.Autocommit(ctx) }

func (s *Session) rollback() {
	if s.tx != nil {
		if s.tx.Touched() {
			s.nextAccess = ""
		}
		s.tx.Close()
	}
	s.transaction = transaction{}
}

// commit ends the transaction, whether it is stored or not.
func (s *Session) commit(ctx *sql.Context) error {
	defer s.rollback()
	if s.tx == nil {
		return nil
	}
	return s.tx.Commit(ctx)
}

// endStatement closes a transaction that nothing began: it has read only descriptors, or its statement failed.
func (s *Session) endStatement(ctx *sql.Context) {
	switch {
	case s.tx == nil:
	case !s.begun && (s.Autocommit(ctx) || !s.tx.Touched() && s.savepoints == nil):
		s.rollback()
	default:
		s.tx.EndStatement()
	}
}

// control runs a statement that begins or ends a transaction, or uses a savepoint.
func (s *Session) control(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.Begin:
		return s.begin(ctx, cmp.Or(access(tree.TransactionCharacteristic), s.nextAccess))
	case *ast.Commit:
		return s.complete(ctx, syntax.Completion{Commits: true})
	case *ast.Rollback:
		return s.complete(ctx, syntax.Completion{})
	case ast.InjectedStatement:
		return s.complete(ctx, *tree.Statement.(*syntax.Completion))
	case *ast.Savepoint:
		tx, err := s.Tx(ctx)
		if err != nil {
			return err
		}
		s.savepoints = slices.DeleteFunc(slices.Clone(s.savepoints), func(p savepoint) bool { return strings.EqualFold(p.name, tree.Identifier) })
		s.savepoints = append(s.savepoints, savepoint{tree.Identifier, tx.Mark()})
	case *ast.RollbackSavepoint:
		return s.leaveSavepoint(tree.Identifier, true)
	case *ast.ReleaseSavepoint:
		return s.leaveSavepoint(tree.Identifier, false)
	}
	return nil
}

// begin commits the open transaction, and starts another.
func (s *Session) begin(ctx *sql.Context, mode access) error {
	if err := s.commit(ctx); err != nil {
		return err
	}
	if _, err := s.Tx(ctx); err != nil {
		return err
	}
	s.begun = true
	s.readOnly = s.forbidsWrites(ctx, mode)
	s.nextAccess = ""
	return nil
}

// complete runs COMMIT or ROLLBACK. A chained transaction has the access mode of the one that ended.
func (s *Session) complete(ctx *sql.Context, completion syntax.Completion) error {
	mode := s.nextAccess
	if s.readOnly {
		mode = ast.TxReadOnly
	} else if s.begun {
		mode = ast.TxReadWrite
	}
	if !completion.Commits {
		s.rollback()
	} else if err := s.commit(ctx); err != nil {
		return err
	}
	byDefault := s.settings(ctx).modes
	s.released = s.released || completion.Release.Or(byDefault.releases)
	if completion.Chain.Or(byDefault.chains) {
		return s.begin(ctx, mode)
	}
	return nil
}

// leaveSavepoint forgets the later savepoints, and either returns to this one or forgets it too.
func (s *Session) leaveSavepoint(name string, undo bool) error {
	position := slices.IndexFunc(s.savepoints, func(p savepoint) bool { return strings.EqualFold(p.name, name) })
	if position < 0 {
		return sql.ErrSavepointDoesNotExist.New(name)
	} else if undo {
		s.tx.Undo(s.savepoints[position].mark)
		position++
	}
	s.savepoints = s.savepoints[:position]
	return nil
}

// atomically undoes all that work wrote, if it fails or panics.
func (s *Session) atomically(ctx *sql.Context, work func() error) (err error) {
	// A transaction that has written began before the mode was set.
	readOnly := s.readOnly || !s.begun && s.forbidsWrites(ctx, s.nextAccess) && (s.tx == nil || !s.tx.WroteLasting())
	before := s.transaction
	var mark catalog.Mark
	if before.tx != nil {
		mark = before.tx.Mark()
	}
	done := false
	defer func() {
		switch {
		case done || s.tx == nil:
		case s.tx == before.tx:
			s.tx.Undo(mark)
			s.savepoints = before.savepoints
		default:
			s.tx.Undo(catalog.Mark{})
			s.savepoints = nil
		}
	}()
	if err = work(); s.tx == nil {
		return err
	} else if failure := s.tx.ReadFailure(); failure != nil {
		return failure
	} else if err != nil {
		return s.tx.Advise(err)
	} else if (readOnly || s.readOnly) && s.tx.WroteLasting() {
		if s.standsAlone(ctx) {
			s.nextAccess = ""
		}
		return sql.ErrReadOnlyTransaction.New()
	}
	done = true
	return nil
}
