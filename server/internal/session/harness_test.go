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
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// harness connects the SQL engine's own test suites to our sessions. Each case that asks for a new engine gets a new
// store in memory. The suites compare Go values and the SQL engine's error kinds, so they cannot go through a socket.
type harness struct {
	t *testing.T
	// scripts set up the tables of the next engine.
	scripts []setup.SetupScript

	engine *Engine
	// sessions are all that are open on the engine, and current is the one that new contexts get.
	sessions []*Session
	current  *Session
	// storesSums is set once a CREATE statement has called SUM or AVG, whose results any later query may then return.
	storesSums bool
	// wasPrinted says that the last statement was printed from a tree, which changes the names of its columns.
	wasPrinted bool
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
	h.openEngine()
	t.Cleanup(h.closeEngine)
	return h
}

func (h *harness) closeEngine() {
	for _, s := range h.sessions {
		s.Close()
	}
	require.NoError(h.t, h.engine.Store.Close())
}

func (h *harness) openEngine() {
	data, err := pebblestore.Open("store", pebblestore.Options{FS: vfs.NewMem(), CacheBytes: 4 << 20})
	require.NoError(h.t, err)
	h.engine, err = NewEngine(data, slog.New(slog.NewTextHandler(h.t.Output(), nil)))
	require.NoError(h.t, err)

	h.engine.Accounts.SetPersister(&mysql_db.NoopPersister{})
	h.engine.Accounts.AddRootAccount()
	h.storesSums = false
	h.sessions = nil
	h.NewSession()
}

func (*harness) SupportsNativeIndexCreation() bool { return true }
func (*harness) SupportsForeignKeys() bool         { return true }
func (*harness) SupportsKeylessTables() bool       { return true }

func (*harness) SkipQueryTest(queryOrName string) bool { return isSkipped(queryOrName) }

func (h *harness) Setup(scripts ...[]setup.SetupScript) { h.scripts = slices.Concat(scripts...) }

func (h *harness) NewContext() *sql.Context { return h.current.Context(context.Background()) }

func (h *harness) NewSession() *sql.Context {
	client := sql.Client{Address: "localhost", User: "root"}
	base := sql.NewBaseSessionWithClientServer("address", client, uint32(len(h.sessions)+1))
	h.current = h.engine.Open(base, sql.Services{})
	h.sessions = append(h.sessions, h.current)
	return h.NewContext()
}

// NewEngine replaces the engine by an empty one, and runs the set-up scripts in a session of their own.
func (h *harness) NewEngine(*testing.T) (enginetest.QueryEngine, error) {
	h.closeEngine()
	h.openEngine()

	e, scripts := queryEngine{h}, h.scripts
	if scripts == nil {
		scripts = setup.MydbData
	}
	for _, statement := range slices.Concat(scripts...) {
		if _, _, _, err := e.Query(enginetest.NewContext(h), statement); err != nil && !isSkipped(statement) {
			return nil, err
		}
	}

	h.current.Close()
	h.sessions = nil
	h.NewSession()
	return e, nil
}

// queryEngine is the [enginetest.QueryEngine] through which the suites send their statements.
type queryEngine struct{ *harness }

func (e queryEngine) EngineAnalyzer() *analyzer.Analyzer     { return e.engine.stock.Analyzer }
func (queryEngine) EngineEventScheduler() sql.EventScheduler { return nil }
func (queryEngine) Close() error                             { return nil }

// sessionOf returns the session of a context. Some suites build a context by hand, or before they ask for the engine.
// Such a context is moved to the current session.
func (e queryEngine) sessionOf(ctx *sql.Context) *Session {
	if s, isOurs := ctx.Session.(*Session); !isOurs || s.engine != e.engine {
		e.current.SetCurrentDatabase(ctx.GetCurrentDatabase())
		ctx.Session = e.current
	}
	return ctx.Session.(*Session)
}

func (e queryEngine) PrepareQuery(ctx *sql.Context, text string) (sql.Node, error) {
	defer e.sessionOf(ctx).endStatement(ctx)
	node, _, _, _, err := planbuilder.New(ctx, e.EngineAnalyzer().Catalog, nil).Parse(text, nil, false)
	return node, err
}

func (e queryEngine) AnalyzeQuery(ctx *sql.Context, text string) (sql.Node, error) {
	defer e.sessionOf(ctx).endStatement(ctx)
	return e.engine.stock.AnalyzeQuery(ctx, text)
}

func (e queryEngine) Query(ctx *sql.Context, text string) (sql.Schema, sql.RowIter, *sql.QueryFlags, error) {
	return e.QueryWithBindings(ctx, text, nil, nil, nil)
}

func (e queryEngine) QueryWithBindings(
	ctx *sql.Context, text string, _ ast.Statement, bindings Bindings, flags *sql.QueryFlags,
) (sql.Schema, sql.RowIter, *sql.QueryFlags, error) {
	s := e.sessionOf(ctx)
	defer s.endStatement(ctx)
	defer clear(s.parameters)

	statement, err := e.parse(ctx, s, text)
	if err != nil {
		return nil, nil, nil, sql.ErrSyntaxError.New(err.Error())
	}
	if _, isDDL := statement.Tree.(*ast.DDL); isDDL && callsSumOrAvg.MatchString(text) {
		e.storesSums = true
	}

	result := new(reply.Rows)
	err = s.run(ctx, &frame{text: statement.Text, tree: statement.Tree, bindings: bindings, result: result})
	return result.Columns, sql.RowsToRowIter(result.Rows...), flags, err
}

// parse parses a statement with our parser, which adds the corrections.
//
// The suites of prepared statements replace the literals in a stock tree by parameters, store that tree in the session,
// and send it as printed text. The stored tree is used if the text does not parse again.
func (h *harness) parse(ctx *sql.Context, s *Session, text string) (syntax.Statement, error) {
	statement, err := syntax.ParseOne(ctx, text)
	tree, isStored := s.BaseSession.GetPreparedQuery(strings.ToLower(text))
	h.wasPrinted = isStored
	if err != nil && isStored {
		return syntax.Statement{Text: text, Tree: tree}, nil
	}
	return statement, err
}
