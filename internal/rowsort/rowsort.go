// Package rowsort sorts rows in memory. It replaces the SQL engine's sort, which ignores KILL and the time limit.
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
			return 0 // Once all rows compare equal, the sort finishes in linear time.
		}
		order := sorter.CompareRows(rows[a], rows[b])
		err = sorter.GetError()
		if err == nil {
			err = ctx.Err()
		}
		return cmp.Or(order, a-b)
	})

	// Unwrap the error of a sort key, so that the client gets that error's own number.
	if wrapped, hasKind := errors.AsType[*kinds.Error](err); hasKind && sql.ErrUnableSort.Is(err) {
		return nil, wrapped.Cause()
	}
	return positions, err
}
