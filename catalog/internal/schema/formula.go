package schema

import (
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Binder turns SQL text into what evaluates it.
type Binder interface {
	// Expression reads rows of the given columns.
	Expression(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error)
	// Query is given the columns of each table that the text joins, in order.
	Query(ctx *sql.Context, sources []sql.Schema, unit timepoint.Unit, text string) (*Query, error)
}

// Formula is the WHERE of an EXCLUDE, or what a column is generated from. It runs in a session of its own, so
// that no setting of a connection changes its value, but for the zone that it is given.
type Formula struct {
	table *Table
	text  string
	bind  Binder

	mu    sync.Mutex
	ctx   *sql.Context
	bound sql.Expression
}

// expression binds the text on first use. The caller holds mu.
func (f *Formula) expression() (_ sql.Expression, err error) {
	if f.bound == nil {
		f.ctx = sql.NewEmptyContext()
		f.bound, err = f.bind.Expression(f.ctx, f.table.SQLSchema().Schema, f.text)
	}
	return f.bound, err
}

// ValueIn evaluates the formula over a row whose times are those of a zone.
func (f *Formula) ValueIn(z *zone.Zone, row sql.Row) (any, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	bound, err := f.expression()
	if err != nil {
		return nil, err
	}
	if err := z.Enter(f.ctx); err != nil {
		return nil, err
	}
	defer f.ctx.ClearWarnings()
	return bound.Eval(f.ctx, row)
}

// Passes reports whether the formula is true of a stored row, in UTC. A nil one passes all.
func (f *Formula) Passes(row sql.Row) (bool, error) {
	if f == nil {
		return true, nil
	}
	value, err := f.ValueIn(zone.UTC, row)
	if value == nil || err != nil {
		return false, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	defer f.ctx.ClearWarnings()
	return sql.ConvertToBool(f.ctx, value)
}

// Columns returns the positions of the columns that the formula reads.
func (f *Formula) Columns() ([]int, error) {
	if f == nil {
		return nil, nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	bound, err := f.expression()
	if err != nil {
		return nil, err
	}
	var positions []int
	sql.Inspect(f.ctx, bound, func(_ *sql.Context, e sql.Expression) bool {
		if field, is := e.(*expression.GetField); is && !slices.Contains(positions, field.Index()) {
			positions = append(positions, field.Index())
		}
		return true
	})
	return positions, nil
}
