package executor

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/rowsort"
)

// sort runs ORDER BY. The SQL engine's own sort has no memory limit, and cannot be interrupted.
func (b Builder) sort(ctx *sql.Context, node *plan.Sort, row sql.Row) (sql.RowIter, error) {
	if rows, err := b.orderByInstant(ctx, node, row); rows != nil || err != nil {
		return rows, err
	}
	input, err := b.stock.Build(ctx, node.Child, row)
	if err != nil {
		return nil, err
	}
	return &bufferedIter{input: input, compute: func(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
		rows, err := readAll(ctx, input, sortBytes)
		if err != nil {
			return nil, err
		}
		sorted, _, err := sortedCopy(ctx, node.SortConditions, rows)
		return sorted, err
	}}, nil
}

// sortBytes is the memory that sortedCopy needs for each row.
const sortBytes = 32

// sortedCopy returns the rows in sorted order, and the position that each had in the input.
func sortedCopy(ctx *sql.Context, conditions sql.SortConditions, rows []sql.Row) ([]sql.Row, []int, error) {
	positions, err := rowsort.Order(ctx, conditions, rows)
	if err != nil {
		return nil, nil, err
	}
	sorted := make([]sql.Row, len(rows))
	for i, position := range positions {
		sorted[i] = rows[position]
	}
	return sorted, positions, nil
}
