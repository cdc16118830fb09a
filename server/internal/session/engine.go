package session

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/go-mysql-server/sql/variables"
	"github.com/sirupsen/logrus"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/internal/indexscan"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/executor"
	"github.com/meanwhiledb/meanwhile/server/internal/globals"
	"github.com/meanwhiledb/meanwhile/server/internal/load"
	"github.com/meanwhiledb/meanwhile/server/internal/locking"
	"github.com/meanwhiledb/meanwhile/server/internal/namedlock"
	"github.com/meanwhiledb/meanwhile/server/internal/show"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Version is the server version that clients are told. They choose their SQL dialect by its number.
const Version = "8.0.33-Meanwhile"

// Engine is what the sessions of one server share.
type Engine struct {
	Store    *catalog.Store
	Accounts *mysql_db.MySQLDb
	access   *access.Control
	globals  globals.Runner
	// stock is the SQL engine.
	stock     *sqle.Engine
	processes *processList
	log       *slog.Logger
	// lastQueryID numbers the contexts of statements.
	lastQueryID atomic.Uint64
	// fastPathStatements counts the statements that package direct ran.
	fastPathStatements atomic.Uint64
}

// installGlobals changes the functions, rules and variables that the SQL engine keeps for the whole process.
var installGlobals = sync.OnceFunc(func() {
	sqlfuncs.Install()
	compat.InstallPlanningCheck(chargeForPlan)
	variables.InitStatusVariables()
	logrus.SetOutput(io.Discard)
	installVariables()
})

// CheckVariables checks the values that a server's configuration gives to global variables. It needs no store.
func CheckVariables(assignments []string, log *slog.Logger) (globals.Startup, error) {
	installGlobals()
	return globals.NewStartup(assignments, log)
}

// NewEngine returns an Engine over a storage engine. Closing the Engine's Store closes the storage engine too.
func NewEngine(data storage.Engine, log *slog.Logger) (*Engine, error) {
	installGlobals()
	store, err := catalog.NewStore(context.Background(), data, syntax.Binder{}, log)
	if err != nil {
		return nil, err
	}

	provider := new(sqlfuncs.Provider)
	overrides := sql.EngineOverrides{
		Builder:                         sql.BuilderOverrides{Parser: syntax.Parser{}},
		SchemaFormatter:                 show.Formatter{},
		CostedIndexScanExpressionFilter: indexscan.Guard{},
	}
	a := compat.NewAnalyzer(provider, overrides)
	provider.Analyzer = a

	e := &Engine{
		Store:     store,
		Accounts:  a.Catalog.MySQLDb,
		access:    access.NewControl(store, a.Catalog.MySQLDb),
		processes: &processList{byID: map[uint32]*process{}},
		log:       log,
	}
	// sqle.New would reset the status variables of every other server in the process.
	e.stock = &sqle.Engine{
		Analyzer: a, Parser: syntax.Parser{}, LS: sql.NewLockSubsystem(),
		ProcessList: e.processes, MemoryManager: sql.NewMemoryManager(sql.ProcessMemory),
	}

	e.globals = globals.Runner{Store: store, Access: e.access, Builder: a.ExecBuilder}

	a.Runner = procedureRunner{}
	a.ExecBuilder.Runner = procedureRunner{}
	a.ExecBuilder.PriorityBuilder = &nodeBuilder{
		engine:      e,
		corrections: executor.New(a.ExecBuilder),
		shows: show.NodeBuilder{
			Store: store, Access: e.access, FastPathStatements: &e.fastPathStatements, Overrides: overrides,
		},
	}
	a.Catalog.InfoSchema = show.InformationSchema{Database: a.Catalog.InfoSchema, Store: store, Access: e.access}

	ctx := sql.NewEmptyContext()
	a.Catalog.RegisterFunction(ctx, namedlock.Functions(ctx, store, e.stock.LS)...)
	a.Catalog.RegisterFunction(ctx, sql.Function0{Name: "version", Fn: versionLiteral})
	return e, nil
}

func versionLiteral(*sql.Context) sql.Expression {
	return expression.NewLiteral(Version, types.LongText)
}

// RefreshAccounts brings Accounts up to date with every change that any server has acknowledged.
func (e *Engine) RefreshAccounts(ctx *sql.Context) error { return catalog.Coded(e.access.Refresh(ctx)) }

// nodeBuilder sees each plan node before the SQL engine builds an iterator for it, and routes the node to the package
// that runs it instead.
type nodeBuilder struct {
	engine      *Engine
	corrections executor.Builder
	shows       show.NodeBuilder
}

// Build implements [sql.NodeExecBuilder]. It returns nil to leave a node to the SQL engine.
func (b *nodeBuilder) Build(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	// Joins, subqueries and loops build a node for each iteration, so this check makes them interruptible.
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	if rows, err := locking.Build(ctx, b.engine.stock.Analyzer.ExecBuilder, node, row); rows != nil || err != nil {
		return rows, err
	}
	switch node := node.(type) {
	case *plan.Set:
		return b.engine.globals.Set(ctx, node, row)
	case *plan.ShowStatus:
		return b.shows.Status(ctx, node)
	case *plan.ShowColumns:
		return b.shows.Columns(ctx, node, row)
	case *plan.ShowProcessList:
		return b.shows.ProcessList(ctx, node, row)
	case *plan.ShowCreateTable:
		return b.shows.CreateTable(ctx, node, row)
	case *plan.LoadData:
		return load.Rows(ctx, node, ctx.Session.(*Session).running.tree)
	case *plan.InsertInto:
		if rows, err := b.corrections.Build(ctx, node, row); rows != nil || err != nil {
			return rows, err
		}
		return load.Direct(ctx, b.engine.stock.Analyzer.ExecBuilder, node, row, &b.engine.fastPathStatements)
	}
	return b.corrections.Build(ctx, node, row)
}
