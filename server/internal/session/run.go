package session

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// Result takes what a statement returns. If Start is not called, that is a plain OK.
type Result interface {
	Start(ctx *sql.Context, columns sql.Schema)
	Add(ctx *sql.Context, row sql.Row) error
	// Retract forgets the result, and reports whether the client has seen none of it.
	Retract() bool
}

// Bindings are the values of a statement's parameters, by the names v1, v2 and so on.
type Bindings = map[string]ast.Expr

// frame is a running statement.
type frame struct {
	catalog.Statement
	text string
	tree ast.Statement
	// ignored names the clauses that are owed a warning.
	ignored  []string
	bindings Bindings
	result   Result
	// shortcut, if set, is tried first. Until it declines, the tree has parameters for literals.
	shortcut *shortcut
	// outer is the statement whose procedure or trigger sent this one.
	outer *frame
	// checkpoint is set if the statement stands alone, and so may be run again.
	checkpoint *checkpoint
}

// maxNesting bounds how deeply procedures and triggers call each other.
const maxNesting = 255

// Execute runs a statement from the client. When it returns nil, what stands alone is durable.
func (s *Session) Execute(ctx *sql.Context, statement syntax.Statement, bindings Bindings, result Result) error {
	return s.execute(ctx, &frame{
		text: statement.Text, tree: statement.Tree, ignored: statement.Ignored, bindings: bindings, result: result,
	})
}

func (s *Session) execute(ctx *sql.Context, f *frame) error {
	ctx = s.process.begin(ctx, f.text)
	defer s.process.end(ctx, s.settings(ctx).slowQuery)
	s.alarm.set(cmp.Or(syntax.HintedTimeLimit(f.tree), s.timeLimit(ctx, f.tree)))
	defer s.alarm.clear()
	if clock := s.settings(ctx).modes.clock; !clock.IsZero() {
		ctx.SetQueryTime(clock)
	}
	return s.guard(ctx, func() error {
		if err := s.run(ctx, f); err != nil {
			return err
		}
		warnIgnored(ctx, f.ignored...)
		return s.resumeReferences(ctx)
	})
}

// Describe plans a statement without running it, and returns its columns, if it is known to have any.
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
	s.alarm.set(s.timeLimit(ctx, statement.Tree))
	defer s.alarm.clear()
	err = s.guard(ctx, func() error {
		return s.planViews(statement.Tree, func() error {
			node, err := s.bindOnly(ctx, statement)
			if err == nil && returnsRows {
				columns = node.Schema(ctx)
			}
			return err
		})
	})
	return columns, err
}

func (s *Session) bindOnly(ctx *sql.Context, statement syntax.Statement) (sql.Node, error) {
	node, _, err := planbuilder.New(ctx, s.engine.stock.Analyzer.Catalog, nil).BindOnly(statement.Tree, statement.Text, nil)
	return node, err
}

func (s *Session) run(ctx *sql.Context, f *frame) error {
	if err := s.resolveExecute(ctx, f); err != nil || f.tree == nil {
		return err
	}
	f.outer, s.running = s.running, f
	defer func() { s.running = f.outer }()
	controls, defines := syntax.Controls(f.tree), syntax.Defines(f.tree)
	if err := f.checkNesting(controls || defines); err != nil {
		return err
	}
	_, f.Updates = f.tree.(*ast.Update)
	f.Defines = defines
	switch {
	case controls:
		s.ClearWarnings()
		return s.control(ctx, f.tree)
	case defines:
		if err := s.commit(ctx); err != nil {
			return err
		}
		return s.runAlone(ctx, f)
	case f.outer == nil && s.standsAlone(ctx):
		return s.runAlone(ctx, f)
	}
	f.Autocommit = f.outer != nil && f.outer.Autocommit && !s.begun
	f.ForUpdate = f.ForUpdate || syntax.Locks(f.tree)
	wasManual := !s.Autocommit(ctx)
	if err := s.atomically(ctx, func() error { return s.performAsGranted(ctx, f) }); err != nil {
		return err
	} else if f.outer == nil && (s.standsAlone(ctx) || wasManual && s.Autocommit(ctx)) {
		return s.commit(ctx)
	}
	return nil
}

func (f *frame) checkNesting(endsTransaction bool) error {
	depth := 0
	for outer := f.outer; outer != nil; outer = outer.outer {
		if call, is := outer.tree.(*ast.Call); endsTransaction && (!is || call.ProcName.Name.EqualString(sqlfuncs.ResolveHook)) {
			return sqlerr.CommitInTrigger.New("A procedure that a trigger calls cannot commit, roll back, use savepoints or change a schema")
		} else if depth++; depth > maxNesting {
			return sqlerr.TooDeep.New("Procedures and triggers call each other too deeply: the limit is %d levels", maxNesting)
		}
	}
	return nil
}

// runAlone runs a statement as a transaction of its own, and again for as long as it loses races unseen.
func (s *Session) runAlone(ctx *sql.Context, f *frame) error {
	f.Autocommit = true
	f.checkpoint = s.takeCheckpoint()
	_, readsFile := f.tree.(*ast.Load)
	for {
		tx, err := s.Tx(ctx)
		if err != nil {
			return err
		}
		switch err = s.atomically(ctx, func() error { return s.performAsGranted(ctx, f) }); {
		case err != nil:
		case !s.standsAlone(ctx) && !f.Defines:
			// The statement turned autocommit off, or its procedure left a transaction open.
			return nil
		case s.tx != tx || readsFile:
			return s.commit(ctx)
		default:
			if err = tx.Commit(ctx); err == nil {
				s.suspended = append(s.suspended, tx.Suspended()...)
			}
		}
		lostRace := errors.Is(cause(err), catalog.ErrConflict) && s.tx == tx
		if !lostRace || !f.result.Retract() || !s.restoreCheckpoint(ctx, f) {
			s.rollback()
			return err
		}
		s.transaction = transaction{}
		if s.tx, err = tx.Successor(ctx); err != nil {
			return err
		}
	}
}

func succeed(ctx *sql.Context, result Result, info fmt.Stringer) error {
	result.Start(ctx, types.OkResultSchema)
	return result.Add(ctx, sql.Row{types.OkResult{Info: info}})
}

// perform runs a statement within a transaction.
func (s *Session) perform(ctx *sql.Context, f *frame) error {
	if f.shortcut != nil {
		return s.performDirectly(ctx, f)
	}
	switch tree := f.tree.(type) {
	case ast.InjectedStatement:
		if declaration, is := tree.Statement.(*syntax.Declaration); is {
			return s.runDeclaration(ctx, declaration, f.result)
		}
		definition := tree.Statement.(*syntax.Definition)
		return s.define(ctx, f, definition.Stock, definition.Clauses)
	case *ast.DDL, *ast.AlterTable:
		return s.define(ctx, f, tree, nil)
	case *ast.Analyze:
		return s.analyze(ctx, tree, f.result)
	case *ast.Prepare:
		return s.prepare(ctx, f, tree)
	case *ast.Execute:
		if err := s.checkPrepared(ctx, s.executedTree(tree)); err != nil {
			return err
		}
	case *ast.Set:
		if f.outer == nil {
			s.ClearWarnings() // The engine keeps those of the statement before.
		}
		if err := s.checkSet(ctx, tree); err != nil {
			return err
		}
		mended, err := syntax.MendSetNames(ctx, tree, f.text)
		if err != nil {
			return err
		}
		return s.delegate(ctx, f, s.takeAccess(mended))
	case *ast.Insert:
		if err := s.checkUpsert(ctx, tree); err != nil {
			return err
		} else if err := s.dropGeneratedValues(ctx, f, tree); err != nil {
			return err
		}
	case *ast.Kill:
		return s.kill(ctx, f, tree)
	case *ast.Show:
		if tree.Type == ast.CreateViewStr || tree.Type == ast.CreateTableStr {
			return s.showCreate(ctx, f, tree)
		}
		if tree.ShowIndexFilterOpt != nil {
			return s.showMatchingIndexes(ctx, f, tree)
		}
	case *ast.ShowGrants:
		if tree.For == nil {
			return s.showOwnGrants(ctx, f.result)
		}
	case *ast.Call:
		defer s.parameters.keepFrom(tree)()
		// A procedure runs in its own database.
		if home := tree.ProcName.Qualifier.String(); home != "" {
			defer s.SetCurrentDatabase(s.GetCurrentDatabase())
			s.SetCurrentDatabase(home)
		}
	}
	return s.delegate(ctx, f, f.tree)
}

// delegate has the engine run a statement, or a part of one, to its end.
func (s *Session) delegate(ctx *sql.Context, f *frame, tree ast.Statement) error {
	if err := s.checkClockDefaults(ctx, tree); err != nil {
		return err
	}
	whole := f.tree
	f.tree = tree
	defer func() { f.tree = whole }()
	var columns sql.Schema
	var rows sql.RowIter
	err := s.planViews(tree, func() (err error) {
		if s.mayHoldDecodedBytes(ctx, f) {
			columns, rows, err = s.startWithBytesRestored(ctx, f)
			return err
		}
		columns, rows, _, err = s.engine.stock.QueryWithBindings(ctx, f.text, tree, f.bindings, nil)
		return err
	})
	if err != nil {
		return err
	}
	return deliver(ctx, columns, rows, f.result)
}

// planViews lets a query read a view while no database is selected. The engine wants one then, though it does not use it.
func (s *Session) planViews(tree ast.Statement, attempt func() error) error {
	err := attempt()
	if _, reads := tree.(ast.SelectStatement); reads && sql.ErrNoDatabaseSelected.Is(err) {
		defer s.SetCurrentDatabase("")
		if s.SetCurrentDatabase(sql.InformationSchemaDatabaseName); attempt() == nil {
			return nil
		}
	}
	return err
}

func deliver(ctx *sql.Context, columns sql.Schema, rows sql.RowIter, result Result) (err error) {
	defer func() {
		if closeErr := rows.Close(ctx); err == nil {
			err = closeErr
		}
	}()
	result.Start(ctx, columns)
	for {
		row, err := rows.Next(ctx)
		if errors.Is(err, io.EOF) {
			// A stopped statement may look complete, as SLEEP and procedures' handlers swallow the error.
			return ctx.Err()
		} else if err != nil {
			return err
		} else if err := budget.CheckRow(ctx, row); err != nil {
			return err
		} else if err := result.Add(ctx, row); errors.Is(err, errResultFull) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// nested runs the statements of procedures. It reads each result whole, so a cursor outlives a commit.
type nested struct{}

func (nested) QueryWithBindings(ctx *sql.Context, text string, tree ast.Statement, bindings Bindings, flags *sql.QueryFlags) (sql.Schema, sql.RowIter, *sql.QueryFlags, error) {
	if err := ctx.Err(); err != nil {
		panic(stopped{err})
	}
	syntax.RestoreColumns(tree)
	result := new(Rows)
	if err := ctx.Session.(*Session).run(ctx, &frame{text: text, tree: tree, bindings: bindings, result: result}); err != nil {
		return nil, nil, nil, err
	}
	return result.Columns, sql.RowsToRowIter(result.Rows...), flags, nil
}

// Rows is a result in memory.
type Rows struct {
	Columns sql.Schema
	Rows    []sql.Row
}

// Start implements [Result].
func (r *Rows) Start(_ *sql.Context, columns sql.Schema) { *r = Rows{Columns: columns} }

// Add implements [Result].
func (r *Rows) Add(ctx *sql.Context, row sql.Row) error {
	r.Rows = append(r.Rows, row)
	return budget.HoldRow(ctx, row, 0)
}

// Retract implements [Result].
func (r *Rows) Retract() bool {
	*r = Rows{}
	return true
}
