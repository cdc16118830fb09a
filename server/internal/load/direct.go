package load

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
)

// directLoad is a LOAD DATA whose simple lines bypass the SQL engine. It adds them to the SQL engine's count of rows.
type directLoad struct {
	// RowIter is the SQL engine's INSERT, which stores the other lines.
	sql.RowIter
	plan   *direct.Load
	stored uint64
}

// directLoadKey is the context key under which [Rows] finds the directLoad of its INSERT.
type directLoadKey struct{}

// Direct runs the INSERT of a LOAD DATA on the fast path, and adds one to the count of such statements. It returns nil
// for any other INSERT, and if package direct has no plan for the table.
func Direct(
	ctx *sql.Context, builder sql.NodeExecBuilder, insert *plan.InsertInto, outer sql.Row, count *atomic.Uint64,
) (sql.RowIter, error) {
	file := simpleFileOf(insert)
	if file == nil || len(outer) > 0 || ctx.Value(directLoadKey{}) != nil || !fastpath.Enabled(ctx) {
		return nil, nil
	}
	target, err := plan.GetInsertable(insert.Destination)
	table, inCatalog := sql.GetUnderlyingTable(target).(*catalog.Table)
	if !inCatalog || err != nil {
		return nil, err
	}
	rows := &directLoad{plan: direct.PlanLoad(ctx, table, file.ColNames)}
	if rows.plan == nil {
		return nil, nil
	}

	count.Add(1)
	ctx = ctx.WithContext(context.WithValue(ctx.Context, directLoadKey{}, rows))
	rows.RowIter, err = builder.Build(ctx, insert, outer)
	return rows, err
}

// simpleFileOf returns the file that an INSERT reads, if it is text whose fields all go straight into columns.
func simpleFileOf(insert *plan.InsertInto) *plan.LoadData {
	project, isProject := insert.Source.(*plan.Project)
	if !isProject {
		return nil
	}
	file, isFile := project.Child.(*plan.LoadData)
	if !isFile || file.SetExprs != nil || strings.EqualFold(file.Charset, "binary") {
		return nil
	}
	if slices.ContainsFunc(file.UserVars, func(variable sql.Expression) bool { return variable != nil }) {
		return nil
	}
	return file
}

// store inserts a line, unless the plan declines it. A nil directLoad declines every line.
func (d *directLoad) store(ctx *sql.Context, line []direct.Field) (accepted bool, err error) {
	if d == nil {
		return false, nil
	}
	accepted, err = d.plan.Store(ctx, line)
	if !accepted || err != nil {
		return accepted, err
	}
	d.stored++
	return true, ctx.Err()
}

// GetChildIter and WithChildIter implement [sql.MutableRowIter]. They make the SQL engine put the iterator that counts
// its rows below this one, so that Next sees the finished count.
func (d *directLoad) GetChildIter() sql.RowIter { return d.RowIter }

func (d *directLoad) WithChildIter(counting sql.RowIter) sql.RowIter {
	d.RowIter = counting
	return d
}

func (d *directLoad) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := d.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	done := types.GetOkResult(row)
	done.RowsAffected += d.stored
	ctx.GetLastQueryInfo().RowCount.Store(int64(done.RowsAffected))
	return sql.Row{done}, nil
}
