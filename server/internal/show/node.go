package show

import (
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
)

// NodeBuilder runs the plan nodes of the SHOW statements to which Meanwhile adds something.
type NodeBuilder struct {
	Store  *catalog.Store
	Access *access.Control
	// FastPathStatements counts the statements that skipped the planner.
	FastPathStatements *atomic.Uint64
	// Overrides are those that the SQL engine was built with.
	Overrides sql.EngineOverrides
}

// Status runs SHOW STATUS, and adds Meanwhile's counters.
func (b NodeBuilder) Status(ctx *sql.Context, node *plan.ShowStatus) (sql.RowIter, error) {
	stock, err := node.RowIter(ctx, nil)
	if err != nil {
		return nil, err
	}
	rows, err := sql.RowIterToRows(ctx, stock)

	commits, locks := b.Store.Counts(), b.Store.LockCounts()
	counters := map[string]uint64{
		"Meanwhile_commits_by_seek":        commits.BySeek,
		"Meanwhile_commits_by_propagation": commits.ByPropagation,
		"Meanwhile_commits_by_search":      commits.BySearch,
		"Meanwhile_commits_refused":        commits.Refused,
		"Commit_conflicts":                 b.Store.Conflicts(),
		"Lock_timeouts":                    locks.Timeouts,
		"Deadlocks":                        locks.Deadlocks,
		"Innodb_row_lock_waits":            locks.Waits,
		"Innodb_row_lock_current_waits":    uint64(locks.Waiting),
		"Innodb_row_lock_time":             uint64(locks.Waited.Milliseconds()),
		"Fast_path_statements":             b.FastPathStatements.Load(),
	}
	rows = slices.DeleteFunc(rows, func(row sql.Row) bool {
		name, _ := row[0].(string)
		_, isReplaced := counters[name]
		return isReplaced
	})
	for name, count := range counters {
		rows = append(rows, sql.Row{name, strconv.FormatUint(count, 10)})
	}
	sortByName(rows)
	return sql.RowsToRowIter(rows...), err
}

// CreateTable runs SHOW CREATE TABLE with a [Formatter] that knows the table. It returns nil for a table that is not in
// the catalog, which leaves the node to the SQL engine.
func (b NodeBuilder) CreateTable(ctx *sql.Context, node *plan.ShowCreateTable, row sql.Row) (sql.RowIter, error) {
	table := catalogTable(node.Child)
	if table == nil {
		return nil, nil
	}

	// The SQL engine would print the temporal keys as ordinary indexes.
	isTemporal := func(index sql.Index) bool {
		hasName := func(key catalog.TemporalKey) bool { return key.Name == index.ID() }
		return slices.ContainsFunc(table.TemporalKeys(), hasName)
	}
	ordinary := *node
	ordinary.Indexes = slices.DeleteFunc(slices.Clone(node.Indexes), isTemporal)

	comments, err := dumpComments(ctx, b.Access, table)
	if err != nil {
		return nil, err
	}
	overrides := b.Overrides
	overrides.SchemaFormatter = Formatter{table: table, dumpComments: comments}
	return rowexec.NewBuilder(nil, overrides).Build(ctx, &ordinary, row)
}
