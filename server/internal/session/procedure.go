package session

import (
	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/compat/executor"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// This file holds what the SQL engine and the catalog need of a session to run procedures, triggers and views.

// runCall runs CALL in the procedure's own database, and protects the caller's parameters from it.
func (s *Session) runCall(ctx *sql.Context, f *frame, call *ast.Call) error {
	restoreParameters := s.parameters.Save(call)
	defer restoreParameters()

	if database := call.ProcName.Qualifier.String(); database != "" {
		defer s.SetCurrentDatabase(s.GetCurrentDatabase())
		s.SetCurrentDatabase(database)
	}
	return s.delegate(ctx, f, call)
}

// procedureRunner receives each statement of a procedure from the SQL engine, and runs it in the session.
type procedureRunner struct{}

// QueryWithBindings implements [sql.StatementRunner]. It reads the whole result into memory, so that a cursor stays
// valid after a commit.
func (procedureRunner) QueryWithBindings(
	ctx *sql.Context, text string, tree ast.Statement, bindings Bindings, flags *sql.QueryFlags,
) (sql.Schema, sql.RowIter, *sql.QueryFlags, error) {
	if err := ctx.Err(); err != nil {
		executor.UnwindCall(err)
	}
	rewrite.RestoreColumns(tree)

	result := new(reply.Rows)
	f := &frame{text: text, tree: tree, bindings: bindings, result: result}
	if err := ctx.Session.(*Session).run(ctx, f); err != nil {
		return nil, nil, nil, err
	}
	return result.Columns, sql.RowsToRowIter(result.Rows...), flags, nil
}

// NewStoredProcParam implements [sql.Session].
func (s *Session) NewStoredProcParam(name string, declared *sql.StoredProcParam) *sql.StoredProcParam {
	return s.parameters.Declare(name, declared)
}

// GetStoredProcParam implements [sql.Session].
func (s *Session) GetStoredProcParam(name string) *sql.StoredProcParam { return s.parameters.Get(name) }

// SetStoredProcParam implements [sql.Session].
func (s *Session) SetStoredProcParam(name string, value any) error {
	parameter := s.parameters.Get(name)
	if parameter == nil {
		return s.BaseSession.SetStoredProcParam(name, value)
	}
	parameter.SetValue(value)
	return nil
}

// Loaded implements [catalog.Session].
func (s *Session) Loaded(database, statement string) {
	s.routineDatabases[sql.RemoveSpaceAndDelimiter(statement, ';')] = database
}

// RoutineDatabase implements [syntax.Session].
func (s *Session) RoutineDatabase(statement string) string { return s.routineDatabases[statement] }

// CacheQuery implements [sql.Session]. It keeps the parsed tree of a trigger.
func (s *Session) CacheQuery(text string, tree ast.Statement) {
	s.BaseSession.CacheQuery(s.treeCacheKey(text), tree)
}

// GetCachedQuery implements [sql.Session]. The cache is a fast path, so it is used only if those are known to be on.
func (s *Session) GetCachedQuery(text string) (ast.Statement, bool) {
	if s.cachedSettings == nil || !s.cachedSettings.fastPaths {
		return nil, false
	}
	return s.BaseSession.GetCachedQuery(s.treeCacheKey(text))
}

// treeCacheKey includes a trigger's database, because the tree depends on that as well as on the text.
func (s *Session) treeCacheKey(text string) string { return s.routineDatabases[text] + "\x00" + text }

// Retarget implements [catalog.Session].
func (*Session) Retarget(trigger sql.TriggerDefinition, from, to string) string {
	options := sql.NewSqlModeFromString(trigger.SqlMode).ParserOptions()
	return syntax.RetargetTrigger(trigger.CreateStatement, options, from, to)
}

// TriggerTable tells the catalog which table a trigger is on.
func (*Session) TriggerTable(trigger sql.TriggerDefinition) string {
	return syntax.TriggerTable(trigger.CreateStatement, sql.NewSqlModeFromString(trigger.SqlMode).ParserOptions())
}

// EachSource tells the catalog which tables and views a view reads, and how often.
func (*Session) EachSource(view sql.ViewDefinition, visit func(database, name string, uses int) error) error {
	sources, err := syntax.ViewSources(view)
	if err != nil {
		return err
	}
	for source, uses := range sources {
		if err := visit(source.Database, source.Name, uses); err != nil {
			return err
		}
	}
	return nil
}
