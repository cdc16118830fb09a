package show

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// lockWaitsName names the table of information_schema that says who waits for whom.
const lockWaitsName = "lock_waits"

func (i InformationSchema) lockWaitsTable() sql.Table {
	column := func(name string, typ sql.Type) *sql.Column {
		return &sql.Column{Name: name, Type: typ, Source: lockWaitsName, DatabaseSource: i.Name()}
	}
	row := column("LOCKED_ROW", types.Text)
	row.Nullable = true
	return &information_schema.InformationSchemaTable{
		TableName: lockWaitsName,
		TableSchema: sql.Schema{
			column("WAITING_ID", types.Uint64), column("BLOCKING_ID", types.Uint64),
			column("TABLE_SCHEMA", identifierType), column("TABLE_NAME", identifierType), row,
			column("WANTED_MODE", identifierType), column("HELD_MODE", identifierType),
			column("WAIT_SECONDS", types.Float64),
		},
		Reader: i.readLockWaits,
	}
}

// readLockWaits lists the waits for tables that the user may read. With PROCESS it lists the others too, without
// their rows.
func (i InformationSchema) readLockWaits(ctx *sql.Context, _ sql.Catalog) (sql.RowIter, error) {
	seesAll := i.Access.May(ctx, sql.PrivilegeType_Process, "", "")
	var rows []sql.Row
	for _, wait := range i.Store.LockWaits() {
		readable := i.Access.May(ctx, sql.PrivilegeType_Select, wait.Database, wait.Table)
		if !readable && !seesAll {
			continue
		}
		row := sql.Row{
			uint64(wait.Waiter), uint64(wait.Holder), wait.Database, wait.Table, nil,
			wait.Wanted.String(), wait.Held.String(), time.Since(wait.Since).Round(time.Millisecond).Seconds(),
		}
		if readable && wait.Row != "" {
			row[4] = wait.Row
		}
		rows = append(rows, row)
	}
	return sql.RowsToRowIter(rows...), nil
}

// ProcessList runs SHOW PROCESSLIST.
func (b NodeBuilder) ProcessList(ctx *sql.Context, node *plan.ShowProcessList, row sql.Row) (sql.RowIter, error) {
	rows, err := rowexec.NewBuilder(nil, b.Overrides).Build(ctx, node, row)
	if err != nil {
		return nil, err
	}
	return withWaitStates(ctx, b.Store, rows)
}

// withWaitStates rewrites the State of each row of a process list whose connection waits for a lock.
func withWaitStates(ctx *sql.Context, store *catalog.Store, processes sql.RowIter) (sql.RowIter, error) {
	const idColumn, stateColumn = 0, 6
	rows, err := sql.RowIterToRows(ctx, processes)
	if err != nil {
		return nil, err
	}
	holders := map[uint32][]string{}
	for _, wait := range store.LockWaits() {
		holders[wait.Waiter] = append(holders[wait.Waiter], strconv.FormatUint(uint64(wait.Holder), 10))
	}
	for _, row := range rows {
		id, _, err := types.Uint32.Convert(ctx, row[idColumn])
		if err != nil {
			return nil, err
		}
		if blocking := holders[id.(uint32)]; blocking != nil {
			const maxListed = 3
			listed := slices.Clone(blocking[:min(len(blocking), maxListed)])
			if len(blocking) > maxListed {
				listed = append(listed, "...")
			}
			row[stateColumn] = "Waiting for lock held by " + strings.Join(listed, ", ")
		}
	}
	return sql.RowsToRowIter(rows...), nil
}

// showingWaits returns a reader of the process list that says who waits for a lock.
func (i InformationSchema) showingWaits(stock rowReader) rowReader {
	return func(ctx *sql.Context, databases sql.Catalog) (sql.RowIter, error) {
		rows, err := stock(ctx, databases)
		if err != nil {
			return nil, err
		}
		return withWaitStates(ctx, i.Store, rows)
	}
}
