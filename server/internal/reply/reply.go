// Package reply carries the rows of a statement to whoever asked for them.
//
// Whatever runs a statement writes to a [Result], usually through [Send] or [OK]. The server's Result streams to the
// client, and [Rows] collects in memory.
package reply

import (
	"errors"
	"fmt"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// Result receives what a statement returns. If Start is never called, the client gets a plain OK.
type Result interface {
	Start(ctx *sql.Context, columns sql.Schema)
	Add(ctx *sql.Context, row sql.Row) error
	// Retract discards the result so that the statement can run again. It returns false if the client has already seen
	// a part of it.
	Retract() bool
}

// OK reports the success of a statement that returns no rows. info may be nil.
func OK(ctx *sql.Context, result Result, info fmt.Stringer) error {
	result.Start(ctx, types.OkResultSchema)
	return result.Add(ctx, sql.Row{types.OkResult{Info: info}})
}

// Send copies all rows of an iterator to a result, and closes the iterator.
func Send(ctx *sql.Context, result Result, columns sql.Schema, rows sql.RowIter) (err error) {
	defer func() {
		if closeErr := rows.Close(ctx); err == nil {
			err = closeErr
		}
	}()

	result.Start(ctx, columns)
	for {
		row, err := rows.Next(ctx)
		if errors.Is(err, io.EOF) {
			// An interrupted statement can look complete, because SLEEP and procedures' handlers swallow the error.
			return ctx.Err()
		}
		if err != nil {
			return err
		}
		if err := budget.CheckRow(ctx, row); err != nil {
			return err
		}

		err = result.Add(ctx, row)
		if errors.Is(err, errFull) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// SendRows is [Send] for rows that are already in memory.
func SendRows(ctx *sql.Context, result Result, columns sql.Schema, rows []sql.Row) error {
	return Send(ctx, result, columns, sql.RowsToRowIter(rows...))
}

// Rows is a [Result] that collects rows in memory, and charges them to the statement's memory budget.
type Rows struct {
	Columns sql.Schema
	Rows    []sql.Row
}

// Start implements [Result].
func (r *Rows) Start(_ *sql.Context, columns sql.Schema) { *r = Rows{Columns: columns} }

// Add implements [Result].
func (r *Rows) Add(ctx *sql.Context, row sql.Row) error {
	r.Rows = append(r.Rows, row)
	return budget.HoldRow(ctx, row, 0)
}

// Retract implements [Result].
func (r *Rows) Retract() bool {
	*r = Rows{}
	return true
}
