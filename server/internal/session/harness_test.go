package session

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/scriptgen/setup"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// harness runs go-mysql-server's suites through our sessions, on a new store in memory for each engine.
// They compare Go values and the engine's own errors, so they cannot go through a socket.
type harness struct {
	t        *testing.T
	scripts  []setup.SetupScript
	engine   *Engine
	sessions []*Session
	current  *Session
}

var _ interface {
	enginetest.TransactionHarness
	enginetest.SkippingHarness
	enginetest.IndexHarness
	enginetest.ForeignKeyHarness
	enginetest.KeylessTableHarness
} = (*harness)(nil)

func newHarness(t *testing.T) *harness {
	h := &harness{t: t}
	h.reopen()
	t.Cleanup(h.closeEngine)
	return h
}

func (h *harness) closeEngine() {
	for _, s := range h.sessions {
		s.Close()
	}
	require.NoError(h.t, h.engine.Store.Close())
}

func (h *harness) reopen() {
	data, err := pebblestore.Open("store", pebblestore.Options{FS: vfs.NewMem(), CacheBytes: 4 << 20})
	require.NoError(h.t, err)
	h.engine, err = NewEngine(data, slog.New(slog.NewTextHandler(h.t.Output(), nil)))
	require.NoError(h.t, err)
	functions := h.engine.stock.Analyzer.Catalog
	functions.DbProvider = stockSums{functions.DbProvider.(*sqlfuncs.Provider)}
	h.engine.Accounts.SetPersister(&mysql_db.NoopPersister{})
	h.engine.Accounts.AddRootAccount()
	h.sessions = nil
	h.NewSession()
}

func (*harness) SupportsNativeIndexCreation() bool { return true }
func (*harness) SupportsForeignKeys() bool         { return true }
func (*harness) SupportsKeylessTables() bool       { return true }

func (*harness) SkipQueryTest(queryOrName string) bool { return skipped(queryOrName) }

func (h *harness) Setup(scripts ...[]setup.SetupScript) { h.scripts = slices.Concat(scripts...) }

func (h *harness) NewContext() *sql.Context { return h.current.Context(context.Background()) }

func (h *harness) NewSession() *sql.Context {
	client := sql.Client{Address: "localhost", User: "root"}
	h.current = h.engine.Open(sql.NewBaseSessionWithClientServer("address", client, uint32(len(h.sessions)+1)), sql.Services{})
	h.sessions = append(h.sessions, h.current)
	return h.NewContext()
}

func (h *harness) NewEngine(*testing.T) (enginetest.QueryEngine, error) {
	h.closeEngine()
	h.reopen()
	e, scripts := queryEngine{h}, h.scripts
	if scripts == nil {
		scripts = setup.MydbData
	}
	for _, statement := range slices.Concat(scripts...) {
		if _, _, _, err := e.Query(enginetest.NewContext(h), statement); err != nil && !skipped(statement) {
			return nil, err
		}
	}
	h.current.Close()
	h.sessions = nil
	h.NewSession()
	return e, nil
}

type queryEngine struct{ *harness }

func (e queryEngine) EngineAnalyzer() *analyzer.Analyzer     { return e.engine.stock.Analyzer }
func (queryEngine) EngineEventScheduler() sql.EventScheduler { return nil }
func (queryEngine) Close() error                             { return nil }

// adopt moves a context that a suite made before the engine, or by hand, to the current session.
func (e queryEngine) adopt(ctx *sql.Context) *Session {
	if s, ours := ctx.Session.(*Session); !ours || s.engine != e.engine {
		e.current.SetCurrentDatabase(ctx.GetCurrentDatabase())
		ctx.Session = e.current
	}
	return ctx.Session.(*Session)
}

func (e queryEngine) PrepareQuery(ctx *sql.Context, text string) (sql.Node, error) {
	defer e.adopt(ctx).endStatement(ctx)
	node, _, _, _, err := planbuilder.New(ctx, e.EngineAnalyzer().Catalog, nil).Parse(text, nil, false)
	return node, err
}

func (e queryEngine) AnalyzeQuery(ctx *sql.Context, text string) (sql.Node, error) {
	defer e.adopt(ctx).endStatement(ctx)
	return e.engine.stock.AnalyzeQuery(ctx, text)
}

func (e queryEngine) Query(ctx *sql.Context, text string) (sql.Schema, sql.RowIter, *sql.QueryFlags, error) {
	return e.QueryWithBindings(ctx, text, nil, nil, nil)
}

func (e queryEngine) QueryWithBindings(ctx *sql.Context, text string, _ ast.Statement, bindings Bindings, flags *sql.QueryFlags) (_ sql.Schema, _ sql.RowIter, _ *sql.QueryFlags, err error) {
	s := e.adopt(ctx)
	defer s.endStatement(ctx)
	defer clear(s.parameters)
	statement := syntax.Statement{Text: text}
	// The prepared suites print a tree with parameters, which does not always parse again, and hand over the tree.
	if statement.Tree, _ = s.BaseSession.GetPreparedQuery(strings.ToLower(text)); statement.Tree == nil {
		if statement, err = syntax.ParseOne(ctx, text); err != nil {
			return nil, nil, nil, sql.ErrSyntaxError.New(err.Error())
		}
	}
	result := new(reply.Rows)
	err = s.run(ctx, &frame{text: statement.Text, tree: statement.Tree, bindings: bindings, result: result})
	return result.Columns, sql.RowsToRowIter(result.Rows...), flags, err
}
