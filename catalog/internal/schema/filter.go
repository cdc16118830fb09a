package schema

import (
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
)

// Binder turns the text of an expression into one that reads rows of the given columns.
type Binder func(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error)

// Filter is the WHERE of an EXCLUDE. It runs in a session of its own, so that no connection's settings
// change which rows a key covers.
type Filter struct {
	table *Table
	text  string
	bind  Binder

	mu    sync.Mutex
	ctx   *sql.Context
	bound sql.Expression
}

// expression binds the text on first use. The caller holds mu.
func (f *Filter) expression() (_ sql.Expression, err error) {
	if f.bound == nil {
		f.ctx = sql.NewEmptyContext()
		f.bound, err = f.bind(f.ctx, f.table.SQLSchema().Schema, f.text)
	}
	return f.bound, err
}

// Passes reports whether the filter is true of a row. A nil filter passes all.
func (f *Filter) Passes(row sql.Row) (bool, error) {
	if f == nil {
		return true, nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	bound, err := f.expression()
	if err != nil {
		return false, err
	}
	defer f.ctx.ClearWarnings()
	result, err := sql.EvaluateCondition(f.ctx, bound, row)
	return sql.IsTrue(result), err
}

// Columns returns the positions of the columns that the filter reads.
func (f *Filter) Columns() ([]int, error) {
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
