package schema

import (
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Binder compiles SQL text. It is an interface because the parser belongs to a higher layer.
type Binder interface {
	// Expression compiles an expression over rows that have the given columns.
	Expression(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error)
	// Query compiles the query of a rule. sources has the columns of each table that the query joins, in order.
	Query(ctx *sql.Context, sources []sql.Schema, unit timepoint.Unit, text string) (*Query, error)
}

// Formula is the WHERE clause of an EXCLUDE key, or the expression of a generated column. It runs in a session of its
// own, so that no setting of a connection can change its value. Only the time zone is passed in.
type Formula struct {
	table *Table
	text  string
	bind  Binder

	// mu guards the fields below, and the session in ctx.
	mu    sync.Mutex
	ctx   *sql.Context
	bound sql.Expression
}

// expression returns the compiled text, and compiles it on first use. The caller must hold mu.
func (f *Formula) expression() (_ sql.Expression, err error) {
	if f.bound == nil {
		f.ctx = sql.NewEmptyContext()
		f.bound, err = f.bind.Expression(f.ctx, f.table.SQLSchema().Schema, f.text)
	}
	return f.bound, err
}

// ValueIn evaluates the formula over a row whose TIMESTAMP cells are clock times in the given zone.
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

// Passes reports whether the formula is true of a stored row, in UTC. Every row passes a nil formula.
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

// ConsistsOf reports whether a test accepts every node of the formula. It is false if the formula does not compile.
func (f *Formula) ConsistsOf(accepts func(sql.Expression) bool) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	bound, err := f.expression()
	if err != nil {
		return false
	}
	accepted := true
	sql.Inspect(f.ctx, bound, func(_ *sql.Context, e sql.Expression) bool {
		accepted = accepted && (e == nil || accepts(e))
		return true
	})
	return accepted
}
