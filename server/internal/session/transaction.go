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

// transaction is the state of the open transaction. The zero value means that none is open.
type transaction struct {
	tx *catalog.Tx
	// explicit is set if BEGIN or AND CHAIN started the transaction. Only such a one has readOnly set.
	explicit, readOnly bool
	// savepoints are in the order of their creation.
	savepoints []savepoint
}

type savepoint struct {
	name string
	mark catalog.Mark
}

// accessMode is [ast.TxReadOnly], [ast.TxReadWrite], or empty for the session's default.
type accessMode string

// nextTransaction is what SET TRANSACTION without a scope chose. It applies to the next transaction that reads or
// writes rows. An empty field leaves the session's default.
type nextTransaction struct {
	access accessMode
	// level is the words after SET TRANSACTION, in upper case.
	level string
}

// Tx implements [catalog.Session]. It returns the open transaction, and begins one if there is none.
func (s *Session) Tx(ctx *sql.Context) (*catalog.Tx, error) {
	if s.tx == nil {
		tx, err := s.engine.Store.Begin(ctx, s)
		if err != nil {
			return nil, err
		}
		tx.Configure(s.isolation(ctx), s.ID())
		s.tx = tx
	}
	return s.tx, nil
}

// InTransaction reports whether a transaction is open between statements.
func (s *Session) InTransaction() bool { return s.tx != nil }

// Autocommit returns the value of the variable autocommit.
func (s *Session) Autocommit(ctx *sql.Context) bool { return s.settings(ctx).autocommit }

// commitsEachStatement reports whether autocommit is on, and not suspended by BEGIN.
func (s *Session) commitsEachStatement(ctx *sql.Context) bool {
	return !s.explicit && s.Autocommit(ctx)
}

// rollback closes the open transaction, if there is one, and discards whatever it has not committed.
func (s *Session) rollback() {
	if s.tx != nil {
		if s.tx.Touched() {
			s.next = nextTransaction{}
		}
		s.tx.Close()
	}
	s.transaction = transaction{}
}

// commit commits the open transaction, if there is one. The transaction ends even if the commit fails.
func (s *Session) commit(ctx *sql.Context) error {
	defer s.rollback()
	if s.tx == nil {
		return nil
	}
	return s.abort(ctx, s.tx.Commit(ctx))
}

// endStatement closes a transaction that the client does not know to be open. Such a one is left by an autocommit
// statement that failed, or by a statement that read only the schema.
func (s *Session) endStatement(ctx *sql.Context) {
	switch {
	case s.tx == nil:
	case !s.explicit && (s.Autocommit(ctx) || !s.tx.Touched() && s.savepoints == nil):
		s.rollback()
	default:
		s.tx.EndStatement()
	}
}

// controlTransaction runs a statement that begins or ends a transaction, or uses a savepoint.
func (s *Session) controlTransaction(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.Begin:
		if tree.TransactionCharacteristic != syntax.FixesReadView {
			return s.begin(ctx, cmp.Or(accessMode(tree.TransactionCharacteristic), s.next.access), nil)
		}
		if err := s.begin(ctx, s.next.access, nil); err != nil {
			return err
		}
		s.tx.FixReadView()
	case *ast.Commit:
		return s.complete(ctx, syntax.Completion{Commits: true})
	case *ast.Rollback:
		return s.complete(ctx, syntax.Completion{})
	case ast.InjectedStatement:
		return s.complete(ctx, *tree.Statement.(*syntax.Completion))
	case *ast.Savepoint:
		return s.setSavepoint(ctx, tree.Identifier)
	case *ast.RollbackSavepoint:
		return s.rollbackToSavepoint(tree.Identifier)
	case *ast.ReleaseSavepoint:
		return s.releaseSavepoint(tree.Identifier)
	}
	return nil
}

// begin commits the open transaction, and starts an explicit one. isolation is nil unless it is chained.
func (s *Session) begin(ctx *sql.Context, mode accessMode, isolation *catalog.Isolation) error {
	if err := s.commit(ctx); err != nil {
		return err
	}
	if _, err := s.Tx(ctx); err != nil {
		return err
	}
	if isolation != nil {
		s.tx.Configure(*isolation, s.ID())
	}
	s.explicit = true
	s.readOnly = s.forbidsWrites(ctx, mode)
	s.next = nextTransaction{}
	return nil
}

// complete runs COMMIT or ROLLBACK. A chained transaction has the access mode and isolation of the one that ended.
func (s *Session) complete(ctx *sql.Context, completion syntax.Completion) error {
	mode := s.next.access
	if s.readOnly {
		mode = ast.TxReadOnly
	} else if s.explicit {
		mode = ast.TxReadWrite
	}

	var isolation *catalog.Isolation
	if s.tx != nil {
		isolation = new(s.tx.Isolation())
	}

	if !completion.Commits {
		s.rollback()
	} else if err := s.commit(ctx); err != nil {
		return err
	}

	defaults := s.settings(ctx).modes
	s.released = s.released || completion.Release.Or(defaults.releases)
	if completion.Chain.Or(defaults.chains) {
		return s.begin(ctx, mode, isolation)
	}
	return nil
}

// setSavepoint replaces any savepoint of the same name. It copies the list, because atomically may restore the old one.
func (s *Session) setSavepoint(ctx *sql.Context, name string) error {
	tx, err := s.Tx(ctx)
	if err != nil {
		return err
	}
	hasName := func(p savepoint) bool { return strings.EqualFold(p.name, name) }
	s.savepoints = slices.DeleteFunc(slices.Clone(s.savepoints), hasName)
	s.savepoints = append(s.savepoints, savepoint{name, tx.Mark()})
	return nil
}

// rollbackToSavepoint undoes the writes since a savepoint, and forgets the later savepoints.
func (s *Session) rollbackToSavepoint(name string) error {
	position, err := s.findSavepoint(name)
	if err != nil {
		return err
	}
	s.tx.Undo(s.savepoints[position].mark)
	s.savepoints = s.savepoints[:position+1]
	return nil
}

// releaseSavepoint forgets a savepoint and all later ones.
func (s *Session) releaseSavepoint(name string) error {
	position, err := s.findSavepoint(name)
	if err != nil {
		return err
	}
	s.savepoints = s.savepoints[:position]
	return nil
}

func (s *Session) findSavepoint(name string) (position int, err error) {
	position = slices.IndexFunc(s.savepoints, func(p savepoint) bool { return strings.EqualFold(p.name, name) })
	if position < 0 {
		return 0, sql.ErrSavepointDoesNotExist.New(name)
	}
	return position, nil
}

// atomically runs a statement's work, and undoes all its writes if it fails or panics. It also enforces READ ONLY, by
// looking at what the work wrote.
func (s *Session) atomically(ctx *sql.Context, work func() error) error {
	startedReadOnly := s.isReadOnly(ctx)
	before := s.transaction
	var mark catalog.Mark
	if before.tx != nil {
		mark = before.tx.Mark()
	}

	succeeded := false
	defer func() {
		switch {
		case succeeded || s.tx == nil:
		case s.tx == before.tx:
			s.tx.Undo(mark)
			s.savepoints = before.savepoints
		default:
			// The transaction began during the work, so all of its writes are the work's.
			s.tx.Undo(catalog.Mark{})
			s.savepoints = nil
		}
	}()

	err := work()
	if s.tx == nil {
		return err
	}
	// A failed read fails the statement, even if the SQL engine swallowed the error.
	if failure := s.tx.ReadFailure(); failure != nil {
		return failure
	}
	if err != nil {
		return s.tx.Advise(err)
	}
	if (startedReadOnly || s.readOnly) && s.tx.WroteLasting() {
		if s.commitsEachStatement(ctx) {
			s.next.access = ""
		}
		return sql.ErrReadOnlyTransaction.New()
	}
	succeeded = true
	return nil
}

// isReadOnly reports whether the next statement may write only to temporary tables.
func (s *Session) isReadOnly(ctx *sql.Context) bool {
	if s.explicit {
		return s.readOnly
	}
	// An implicit transaction that has already written began before the mode was set, so it is exempt.
	return s.forbidsWrites(ctx, s.next.access) && (s.tx == nil || !s.tx.WroteLasting())
}

func (s *Session) forbidsWrites(ctx *sql.Context, mode accessMode) bool {
	return mode == ast.TxReadOnly || mode == "" && s.settings(ctx).readOnly
}

// takeCharacteristics records a SET TRANSACTION without a scope, and returns the rest of the statement. It is only for
// the next transaction, but the SQL engine would apply it to the whole session.
func (s *Session) takeCharacteristics(set *ast.Set) *ast.Set {
	rest := *set
	rest.Exprs = slices.DeleteFunc(slices.Clone(set.Exprs), func(assignment *ast.SetVarExpr) bool {
		value, isLiteral := assignment.Expr.(*ast.SQLVal)
		if !isLiteral || assignment.Scope != ast.SetScope_None || !assignment.Name.EqualString(ast.TransactionStr) {
			return false
		}
		if mode := accessMode(value.Val); mode == ast.TxReadOnly || mode == ast.TxReadWrite {
			s.next.access = mode
		} else {
			s.next.level = strings.ToUpper(string(value.Val))
		}
		return true
	})
	return &rest
}
