package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/server/internal/ddl"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Bindings are the values of a statement's parameters, by the names v1, v2 and so on.
type Bindings = map[string]ast.Expr

// frame is a running statement. The statements of a procedure or a trigger form a stack of frames.
type frame struct {
	catalog.Statement
	text     string
	tree     ast.Statement
	bindings Bindings
	result   reply.Result
	// ignored names the clauses that have no effect. Each gets a warning if the statement succeeds.
	ignored []string
	// fastPath, if set, is tried first. Until it declines, tree is that of the statement's shape.
	fastPath *fastPath
	// outer is the statement whose procedure or trigger runs this one. It is nil for a statement from the client.
	outer *frame
	// checkpoint is set if the statement may be retried or started again.
	checkpoint *checkpoint
}

// maxNesting limits how deeply procedures and triggers call each other.
const maxNesting = 255

// Execute runs a statement from the client. If it returns nil for an autocommit statement, the writes are durable.
func (s *Session) Execute(ctx *sql.Context, statement syntax.Statement, bindings Bindings, result reply.Result) error {
	return s.execute(ctx, &frame{
		text: statement.Text, tree: statement.Tree, ignored: statement.Ignored, bindings: bindings, result: result,
	})
}

func (s *Session) execute(ctx *sql.Context, f *frame) error {
	ctx = s.process.begin(ctx, f.text)
	defer s.process.end(ctx, s.settings(ctx).slowQuery)
	s.timer.start(cmp.Or(syntax.HintedTimeLimit(f.tree), s.timeLimit(ctx, f.tree)))
	defer s.timer.finish()
	if now := s.settings(ctx).modes.fixedTime; !now.IsZero() {
		ctx.SetQueryTime(now)
	}

	return s.serveRequest(ctx, func() error {
		if err := s.run(ctx, f); err != nil {
			return err
		}
		warnIgnored(ctx, f.ignored...)
		return s.resumeForeignKeys(ctx)
	})
}

// Describe binds a statement without running it. It returns the columns of the result if those are known beforehand.
func (s *Session) Describe(ctx *sql.Context, statement syntax.Statement) (columns sql.Schema, err error) {
	returnsRows := false
	switch tree := statement.Tree.(type) {
	case ast.SelectStatement:
		returnsRows = tree.GetInto() == nil
	case *ast.Show:
		returnsRows = true
	case *ast.Insert:
		returnsRows = tree.Returning != nil
	case *ast.Update, *ast.Delete:
	default:
		return nil, nil
	}
	if err := s.engine.RefreshAccounts(ctx); err != nil {
		return nil, err
	}

	ctx = s.process.begin(ctx, statement.Text)
	defer s.process.end(ctx, 0)
	s.timer.start(s.timeLimit(ctx, statement.Tree))
	defer s.timer.finish()

	err = s.serveRequest(ctx, func() error {
		return compat.PlanWithoutDatabase(ctx, statement.Tree, func() error {
			node, err := s.bind(ctx, statement)
			if err == nil && returnsRows {
				columns = node.Schema(ctx)
			}
			return err
		})
	})
	return columns, err
}

// bind resolves the names in a statement, and returns its plan before analysis.
func (s *Session) bind(ctx *sql.Context, statement syntax.Statement) (sql.Node, error) {
	builder := planbuilder.New(ctx, s.engine.stock.Analyzer.Catalog, nil)
	node, _, err := builder.BindOnly(statement.Tree, statement.Text, nil)
	return node, err
}

// serveRequest wraps all work that a client asks for. It turns errors and panics into MySQL errors, clears the state
// that lasts for one statement, and releases a snapshot that no transaction needs.
func (s *Session) serveRequest(ctx *sql.Context, work func() error) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case catalog.Unlisted:
			err = cause.Reason
		default:
			s.engine.log.Error("a statement panicked",
				"connection", s.ID(), "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = sqlerr.Internal.New("Internal error: the statement was undone, and the server's log has the details")
		}

		clear(s.routineDatabases)
		clear(s.parameters)
		s.endStatement(ctx)
		if err != nil {
			ctx.GetLastQueryInfo().RowCount.Store(-1)
			err = s.clientError(ctx, err)
		}
	}()
	return work()
}

// clientError gives an error its MySQL number and SQLSTATE.
func (s *Session) clientError(ctx *sql.Context, err error) *mysql.SQLError {
	err = catalog.Coded(compat.Cause(err))
	if coded, isCoded := errors.AsType[*mysql.SQLError](err); isCoded {
		return coded
	}
	if ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		return s.clientError(ctx, s.timer.interruption())
	}
	return compat.MySQLError(err)
}

// run runs a statement from the client or from a procedure, in the transaction that it belongs to.
func (s *Session) run(ctx *sql.Context, f *frame) error {
	if err := s.resolveExecute(ctx, f); err != nil || f.tree == nil {
		return err
	}
	f.outer = s.running
	s.running = f
	defer func() { s.running = f.outer }()

	controlsTransaction := syntax.ControlsTransaction(f.tree)
	commitsImplicitly := syntax.CommitsImplicitly(f.tree)
	if err := f.checkNesting(controlsTransaction || commitsImplicitly); err != nil {
		return err
	}
	_, f.Updates = f.tree.(*ast.Update)
	f.Defines = commitsImplicitly

	switch {
	case controlsTransaction:
		s.ClearWarnings()
		return s.controlTransaction(ctx, f.tree)
	case commitsImplicitly:
		if err := s.commit(ctx); err != nil {
			return err
		}
		return s.runAutocommit(ctx, f)
	case f.outer == nil && s.commitsEachStatement(ctx):
		return s.runAutocommit(ctx, f)
	}
	return s.runInTransaction(ctx, f)
}

// checkNesting refuses a statement that is nested too deeply, or that would end a transaction from within another
// statement. Only a chain of plain CALLs may do that.
func (f *frame) checkNesting(endsTransaction bool) error {
	depth := 0
	for outer := f.outer; outer != nil; outer = outer.outer {
		if endsTransaction && !isPlainCall(outer.tree) {
			return sqlerr.CommitInTrigger.New(
				"A procedure that a trigger calls cannot commit, roll back, use savepoints or change a schema")
		}
		depth++
		if depth > maxNesting {
			return sqlerr.TooDeep.New(
				"Procedures and triggers call each other too deeply: the limit is %d levels", maxNesting)
		}
	}
	return nil
}

// isPlainCall reports whether a statement calls a stored procedure. RESOLVE is not one: it updates rows, and so may
// fire triggers.
func isPlainCall(tree ast.Statement) bool {
	call, isCall := tree.(*ast.Call)
	return isCall && !call.ProcName.Name.EqualString(hook.Resolve)
}

// runInTransaction runs a statement as a part of a larger transaction: the client's, or that of an outer statement.
func (s *Session) runInTransaction(ctx *sql.Context, f *frame) error {
	f.Autocommit = f.outer != nil && f.outer.Autocommit && !s.explicit
	if !f.isWholeStatement() {
		return s.atomically(ctx, func() error { return s.perform(ctx, f) })
	}

	autocommitWasOff := !s.Autocommit(ctx)
	isNew := s.tx == nil
	tx, err := s.Tx(ctx)
	if err != nil {
		return err
	}
	f.checkpoint = s.takeCheckpoint()
	defer s.dropCheckpoint(f)
	if err := s.performRestartably(ctx, f, tx, isNew); err != nil {
		return s.abort(ctx, err)
	}

	// Turning autocommit on commits. So does a CALL whose procedure ended the client's transaction.
	turnedAutocommitOn := autocommitWasOff && s.Autocommit(ctx)
	if f.outer == nil && (turnedAutocommitOn || s.commitsEachStatement(ctx)) {
		return s.commit(ctx)
	}
	return nil
}

// runAutocommit runs a statement as a transaction of its own. It retries after a write conflict, for as long as the
// failed attempt can be hidden from the client.
func (s *Session) runAutocommit(ctx *sql.Context, f *frame) error {
	f.Autocommit = true
	f.checkpoint = s.takeCheckpoint()
	defer s.dropCheckpoint(f)
	_, readsFile := f.tree.(*ast.Load)

	for {
		tx, err := s.Tx(ctx)
		if err != nil {
			return err
		}

		err = s.performRestartably(ctx, f, tx, true)
		if err == nil {
			if !s.commitsEachStatement(ctx) && !f.Defines {
				// The statement turned autocommit off, or its procedure left a transaction open.
				return nil
			}
			if s.tx != tx || readsFile {
				// No retry is possible: a procedure has ended the first transaction, or the client's file is consumed.
				return s.commit(ctx)
			}
			err = tx.Commit(ctx)
		}
		if err == nil {
			s.suspended = append(s.suspended, tx.Suspended()...)
		}

		conflicted := errors.Is(compat.Cause(err), catalog.ErrConflict) && s.tx == tx
		if !conflicted || readsFile || !f.result.Retract() || !s.restoreCheckpoint(ctx, f) {
			defer s.rollback() // After a successful commit, this only closes the transaction.
			return s.abort(ctx, err)
		}

		s.transaction = transaction{}
		s.tx, err = tx.Successor(ctx)
		if err != nil {
			return err
		}
	}
}

// resumeForeignKeys enforces the suspended temporal foreign keys, once foreign_key_checks is on again. A key that the
// rows violate stays NOT ENFORCED, and the first such error is returned.
func (s *Session) resumeForeignKeys(ctx *sql.Context) (firstErr error) {
	if s.suspended == nil || !catalog.ChecksForeignKeys(ctx) {
		return nil
	}

	waiting := s.suspended
	s.suspended = nil
	for _, suspension := range waiting {
		table, key, err := suspension.Find(ctx)
		if key != "" {
			enforce := ddl.EnforceStatement(suspension.Database, table, key)
			err = s.run(ctx, &frame{tree: enforce, result: new(reply.Rows)})
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return firstErr
}
