package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/server/internal/ddl"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/show"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// perform runs a statement within the current transaction, under the latest grants and the session's modes.
func (s *Session) perform(ctx *sql.Context, f *frame) error {
	// A nested statement needs no newer accounts than its outer statement saw.
	freshSnapshot := f.Autocommit || f.outer != nil
	if err := s.engine.access.Admit(ctx, &s.login, f.tree, freshSnapshot); err != nil {
		return err
	}

	err := s.dispatchUnderModes(ctx, f)
	if err != nil && f.Defines {
		// A statement about several accounts may have changed some of them in memory before it failed.
		s.engine.access.Invalidate()
	}
	return err
}

// dispatch hands a statement to whatever runs its kind. The SQL engine runs all that are not listed here.
func (s *Session) dispatch(ctx *sql.Context, f *frame) error {
	if f.fastPath != nil {
		return s.runFastPath(ctx, f)
	}

	switch tree := f.tree.(type) {
	case ast.InjectedStatement:
		switch added := tree.Statement.(type) {
		case *syntax.Declaration:
			return s.runDeclaration(ctx, f, added)
		case *syntax.Definition:
			return s.runDefinition(ctx, f, *added)
		case *syntax.ResetPersist:
			return s.runResetPersist(ctx, f, added)
		}
	case *ast.DDL, *ast.AlterTable:
		return s.runDefinition(ctx, f, syntax.Definition{Stock: tree})
	case *ast.Insert:
		return s.runInsert(ctx, f, tree)
	case *ast.Set:
		return s.runSet(ctx, f, tree)
	case *ast.Call:
		return s.runCall(ctx, f, tree)
	case *ast.Prepare:
		return s.runPrepare(ctx, f, tree)
	case *ast.Execute:
		if err := s.engine.access.CheckPrepared(ctx, s.executedTree(tree)); err != nil {
			return err
		}
	case *ast.Kill:
		authorized, err := s.engine.access.AuthorizeKill(ctx, tree, s.engine.processes.Processes())
		if err != nil {
			return err
		}
		return s.delegate(ctx, f, authorized)
	case *ast.Analyze:
		return s.showRunner(f).Analyze(ctx, tree)
	case *ast.Show:
		// For a view, the stock parser keeps the keywords in the case in which they were written.
		if strings.EqualFold(tree.Type, ast.CreateViewStr) || tree.Type == ast.CreateTableStr {
			return s.showRunner(f).Create(ctx, tree)
		}
		if tree.ShowIndexFilterOpt != nil {
			return s.showRunner(f).FilteredIndexes(ctx, tree)
		}
	case *ast.ShowGrants:
		if tree.For == nil {
			return s.showRunner(f).OwnGrants(ctx, s.engine.stock.Analyzer.ExecBuilder, s.engine.Accounts)
		}
	}
	return s.delegate(ctx, f, f.tree)
}

// runDefinition tells the catalog what kind of change of schema is running, and runs it.
func (s *Session) runDefinition(ctx *sql.Context, f *frame, definition syntax.Definition) error {
	switch tree := definition.Stock.(type) {
	case *ast.AlterTable:
		f.Alters = true
	case *ast.DDL:
		f.Truncate = tree.Action == ast.TruncateStr
	}
	return s.ddlRunner(f).Run(ctx, definition)
}

// runDeclaration runs a statement about rules or granularities.
func (s *Session) runDeclaration(ctx *sql.Context, f *frame, declaration *syntax.Declaration) error {
	s.ClearWarnings()
	if declaration.IsShow() {
		return s.showRunner(f).Declarations(ctx, declaration)
	}
	return s.ddlRunner(f).Declare(ctx, declaration)
}

func (s *Session) runInsert(ctx *sql.Context, f *frame, insert *ast.Insert) error {
	if err := s.engine.access.CheckUpsert(ctx, insert); err != nil {
		return err
	}
	// The correction is for dumps, whose statements come from the client and have no parameters.
	if f.outer == nil && len(f.bindings) == 0 {
		if err := compat.IgnoreGeneratedValues(ctx, insert); err != nil {
			return err
		}
	}
	return s.delegate(ctx, f, insert)
}

func (s *Session) runSet(ctx *sql.Context, f *frame, set *ast.Set) error {
	if f.outer == nil {
		s.ClearWarnings() // The SQL engine would keep the warnings of the previous statement.
	}
	if err := s.engine.access.CheckSet(ctx, set); err != nil {
		return err
	}
	corrected, err := compat.SetNames(ctx, set, f.text)
	if err != nil {
		return err
	}
	return s.delegate(ctx, f, s.takeCharacteristics(corrected))
}

func (s *Session) runResetPersist(ctx *sql.Context, f *frame, reset *syntax.ResetPersist) error {
	s.ClearWarnings()
	if err := s.engine.globals.Reset(ctx, reset); err != nil {
		return err
	}
	return reply.OK(ctx, f.result, nil)
}

// delegate has the SQL engine run a statement, or a part of one, to its end, and sends the rows to the frame's result.
func (s *Session) delegate(ctx *sql.Context, f *frame, tree ast.Statement) error {
	if err := compat.CheckClockDefaults(ctx, tree); err != nil {
		return err
	}
	whole := f.tree
	f.tree = tree
	defer func() { f.tree = whole }()

	var columns sql.Schema
	var rows sql.RowIter
	err := compat.PlanWithoutDatabase(ctx, tree, func() (err error) {
		if s.settings(ctx).client.singleByteLiterals && compat.MayHoldDecodedBytes(f.text, tree, f.bindings) {
			columns, rows, err = compat.QueryWithBytesRestored(ctx, s.engine.stock, f.text, tree, f.bindings)
			return err
		}
		columns, rows, _, err = s.engine.stock.QueryWithBindings(ctx, f.text, tree, f.bindings, nil)
		return err
	})
	if err != nil {
		return err
	}
	return reply.Send(ctx, f.result, columns, rows)
}

func (s *Session) ddlRunner(f *frame) ddl.Runner {
	return ddl.Runner{Engine: partRunner{s, f}, Access: s.engine.access, Result: f.result}
}

func (s *Session) showRunner(f *frame) show.Runner {
	return show.Runner{Engine: partRunner{s, f}, Access: s.engine.access, Bindings: f.bindings, Result: f.result}
}

// partRunner lets packages ddl and show run the parts of one statement on the SQL engine.
type partRunner struct {
	session *Session
	frame   *frame
}

// Run implements [ddl.SQLEngine].
func (p partRunner) Run(ctx *sql.Context, part ast.Statement) error {
	return p.session.delegate(ctx, p.frame, part)
}

// Columns implements [ddl.SQLEngine].
func (p partRunner) Columns(ctx *sql.Context, query ast.SelectStatement) (sql.Schema, error) {
	builder := planbuilder.New(ctx, p.session.engine.stock.Analyzer.Catalog, nil)
	builder.SetBindings(p.frame.bindings)
	node, _, err := builder.BindOnly(query, p.frame.text, nil)
	if err != nil {
		return nil, err
	}
	return node.Schema(ctx), nil
}

// Collect implements [show.SQLEngine].
func (p partRunner) Collect(ctx *sql.Context, query ast.Statement, bindings Bindings) (*reply.Rows, error) {
	f := p.frame
	ownResult, ownBindings := f.result, f.bindings
	defer func() { f.result, f.bindings = ownResult, ownBindings }()

	rows := new(reply.Rows)
	f.result, f.bindings = rows, bindings
	return rows, p.session.delegate(ctx, f, query)
}
