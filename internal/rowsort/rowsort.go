// Package rowsort sorts rows in memory. Unlike the engine's sort, it ends when its statement is stopped.
package rowsort

import (
	"cmp"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/sorters"
	kinds "gopkg.in/src-d/go-errors.v1"
)

// Order returns the positions of the rows in sorted order. Rows that compare equal keep their order.
func Order(ctx *sql.Context, conditions sql.SortConditions, rows []sql.Row) ([]int, error) {
	positions := make([]int, len(rows))
	for i := range positions {
		positions[i] = i
	}
	if len(conditions) == 0 {
		return positions, nil
	}
	sorter := sorters.NewRowSorter(ctx, conditions)
	var err error
	slices.SortFunc(positions, func(a, b int) int {
		if err != nil {
			return 0 // The sort finishes in linear time once all rows are equal.
		}
		order := sorter.CompareRows(rows[a], rows[b])
		err = sorter.GetError()
		if err == nil {
			err = ctx.Err()
		}
		return cmp.Or(order, a-b)
	})
	if wrapped, is := errors.AsType[*kinds.Error](err); is && sql.ErrUnableSort.Is(err) {
		return nil, wrapped.Cause()
	}
	return positions, err
}
