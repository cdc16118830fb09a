// Package session runs a connection's statements on go-mysql-server, and owns their transactions.
//
// The engine is never told of a transaction. Each statement is marked here, undone to its mark if it fails,
// and committed here if it stands alone. Procedures send their statements through the same code.
package session

import (
	"context"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/go-mysql-server/sql/variables"
	"github.com/sirupsen/logrus"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/internal/indexscan"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Version is what clients are told. They choose their dialect by its number.
const Version = "8.0.33-Meanwhile"

const unionsID analyzer.RuleId = -2

// Engine is what the sessions of one server share.
type Engine struct {
	Store     *catalog.Store
	Accounts  *mysql_db.MySQLDb
	keeper    *accountKeeper
	stock     *sqle.Engine
	processes *processList
	log       *slog.Logger
	queries   atomic.Uint64
	// unplanned counts the statements that package direct ran.
	unplanned atomic.Uint64
}

// installGlobals adapts the tables that go-mysql-server keeps for the whole process.
var installGlobals = sync.OnceFunc(func() {
	sqlfuncs.Install()
	installCheckPlanning()
	variables.InitStatusVariables()
	logrus.SetOutput(io.Discard)
	defaults := map[string]any{
		"version": Version, "version_comment": "Meanwhile", "max_allowed_packet": int64(wire.MaxCommandBytes),
		"local_infile": int8(1), "lower_case_table_names": int64(2),
		// A merge join relies on an order that the keys of padded collations do not keep.
		"disable_merge_join": int8(1),
	}
	added := append(catalog.Variables(), fastPathsVariable)
	added = append(added, statementMemoryVariable)
	for name, value := range defaults {
		stock, _, _ := sql.SystemVariables.GetGlobal(name)
		changed := *stock.(*sql.MysqlSystemVariable)
		changed.Default = value
		added = append(added, &changed)
	}
	sql.SystemVariables.AddSystemVariables(added)
	screenVariables()
})

// NewEngine returns an engine that owns the storage.
func NewEngine(data storage.Engine, log *slog.Logger) (*Engine, error) {
	installGlobals()
	store, err := catalog.NewStore(context.Background(), data, syntax.Binder{}, log)
	if err != nil {
		return nil, err
	}
	provider := new(sqlfuncs.Provider)
	overrides := sql.EngineOverrides{Builder: sql.BuilderOverrides{Parser: syntax.Parser{}}, SchemaFormatter: formatter{}}
	overrides.CostedIndexScanExpressionFilter = indexscan.Guard{}
	a := analyzer.NewBuilder(provider).AddOverrides(overrides).AddPreAnalyzeRule(unionsID, mend.Unions).Build()
	for name, safely := range mend.Optimisations {
		rule := ownRule(a, name)
		rule.Apply = safely(rule.Apply)
	}
	seekExtremes(a)
	meterSubqueries(a)
	interruptBetweenRules(a)
	processes := &processList{byID: map[uint32]*process{}}
	// sqle.New would reset the status variables of every other engine in the process.
	e := &Engine{Store: store, Accounts: a.Catalog.MySQLDb, log: log, processes: processes, stock: &sqle.Engine{
		Analyzer: a, Parser: syntax.Parser{}, LS: sql.NewLockSubsystem(),
		ProcessList: processes, MemoryManager: sql.NewMemoryManager(sql.ProcessMemory),
	}}
	provider.Analyzer, a.Runner, a.ExecBuilder.Runner, a.ExecBuilder.PriorityBuilder = a, nested{}, nested{}, executor{shows{store, &e.unplanned, overrides}, a.ExecBuilder}
	a.Catalog.InfoSchema = informationSchema{a.Catalog.InfoSchema}
	ctx := sql.NewEmptyContext()
	e.keeper = newAccountKeeper(store, e.Accounts)
	version := sql.Function0{Name: "version", Fn: func(*sql.Context) sql.Expression { return expression.NewLiteral(Version, types.LongText) }}
	a.Catalog.RegisterFunction(ctx, slices.Concat(countingLocks(e.lockingFunctions(ctx)), []sql.Function{version})...)
	return e, nil
}
