package executor

import (
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// countSkippedRows runs a LIMIT with an OFFSET under SQL_CALC_FOUND_ROWS. The SQL engine does not count the rows that
// the OFFSET skips.
func (b Builder) countSkippedRows(ctx *sql.Context, node *plan.Limit, row sql.Row) (sql.RowIter, error) {
	offset, hasOffset := node.Child.(*plan.Offset)
	if !node.CalcFoundRows || !hasOffset {
		return nil, nil
	}
	skip, err := iters.GetInt64Value(ctx, offset.Offset)
	if err != nil {
		return nil, err
	}
	limit, err := iters.GetInt64Value(ctx, node.Limit)
	if err != nil {
		return nil, err
	}

	input, err := b.stock.Build(ctx, offset.Child, row)
	if err != nil {
		return nil, err
	}
	return &foundRowsIter{RowIter: input, skip: skip, limit: limit}, nil
}

// foundRowsIter returns one page of its input, and counts all of it.
type foundRowsIter struct {
	sql.RowIter
	skip, limit, found int64
}

func (f *foundRowsIter) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		row, err := f.RowIter.Next(ctx)
		if errors.Is(err, io.EOF) {
			ctx.GetLastQueryInfo().FoundRows.Store(f.found)
		}
		if err != nil {
			return nil, err
		}
		f.found++
		if f.found > f.skip && f.found-f.skip <= f.limit {
			return row, nil
		}
	}
}
