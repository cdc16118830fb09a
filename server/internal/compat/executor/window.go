package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/sorters"

	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// window computes window functions, and returns rows in the order of its input. The SQL engine's own operator has no
// memory limit, and cannot be interrupted.
func (b Builder) window(ctx *sql.Context, node *plan.Window, outer sql.Row) (sql.RowIter, error) {
	input, err := b.stock.Build(ctx, node.Child, outer)
	if err != nil {
		return nil, err
	}
	return &bufferedIter{input: input, compute: func(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
		// stateBytes allows for what a function itself keeps for each row, such as a running sum.
		const stateBytes = 96
		rows, err := readAll(ctx, input, sortBytes+stateBytes)
		if err != nil {
			return nil, err
		}
		return computeWindows(ctx, node.SelectExprs, rows)
	}}, nil
}

// windowRun is the input and the output of a window operator.
type windowRun struct {
	input, output []sql.Row
	// ordering is the one that the previous function used. The next function usually needs the same.
	ordering *windowOrdering
}

// windowOrdering is the input, sorted and partitioned as a window's definition says.
type windowOrdering struct {
	id   uint64
	rows []sql.Row
	// positions holds the position of each row in the input.
	positions  []int
	partitions []sql.WindowInterval
}

func computeWindows(ctx *sql.Context, columns []sql.Expression, input []sql.Row) ([]sql.Row, error) {
	run := windowRun{input: input, output: make([]sql.Row, len(input))}
	for i := range run.output {
		run.output[i] = make(sql.Row, len(columns))
		if err := budget.HoldRow(ctx, run.output[i], 0); err != nil {
			return nil, err
		}
	}

	for position, column := range columns {
		if alias, isAlias := column.(*expression.Alias); isAlias {
			column = alias.Child
		}
		var err error
		if call, isCall := column.(sql.WindowAdaptableExpression); isCall {
			err = run.computeCall(ctx, call, position)
		} else {
			err = run.computeScalar(ctx, column, position)
		}
		if err != nil {
			return nil, err
		}
	}
	return run.output, nil
}

// computeScalar fills in a column that is not a window function.
func (r *windowRun) computeScalar(ctx *sql.Context, column sql.Expression, position int) (err error) {
	for i, row := range r.input {
		r.output[i][position], err = column.Eval(ctx, row)
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// computeCall fills in the column of a window function.
func (r *windowRun) computeCall(ctx *sql.Context, call sql.WindowAdaptableExpression, position int) error {
	function, err := call.NewWindowFunction(ctx)
	if err != nil {
		return err
	}
	defer function.Dispose(ctx)
	if err := r.orderFor(ctx, call.Window()); err != nil {
		return err
	}

	rows := r.ordering.rows
	frames := function.DefaultFramer()
	for _, partition := range r.ordering.partitions {
		if err := function.StartPartition(ctx, partition, rows); err != nil {
			return err
		}
		if frames, err = frames.NewFramer(partition); err != nil {
			return err
		}
		for _, inputPosition := range r.ordering.positions[partition.Start:partition.End] {
			frame, err := frames.Next(ctx, rows)
			if err != nil {
				return err
			}
			value, err := function.Compute(ctx, frame, rows)
			if err != nil {
				return err
			}
			if err := storeResult(ctx, call, value, &r.output[inputPosition][position]); err != nil {
				return err
			}
		}
	}
	return nil
}

// storeResult puts a function's result into its cell, and charges for the memory that the value points to. The cell
// itself has already been charged for.
func storeResult(ctx *sql.Context, call sql.Expression, result any, cell *any) (err error) {
	*cell, err = limitValueSize(ctx, call, result)
	if err != nil {
		return err
	}
	if budget.Length(*cell) > 0 {
		if err := budget.HoldValues(ctx, cell, 0, *cell); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// orderFor sorts and partitions the input for a window, unless the current ordering fits it.
func (r *windowRun) orderFor(ctx *sql.Context, window *sql.WindowDefinition) error {
	if window == nil {
		window = new(sql.WindowDefinition)
	}
	id, err := window.PartitionId()
	if err != nil || r.ordering != nil && r.ordering.id == id {
		return err
	}

	var partitionKeys sql.SortConditions
	for _, key := range window.PartitionBy {
		key, _ = mend.ByInstant(ctx, key)
		partitionKeys = append(partitionKeys, sql.SortCondition{Expr: key, Order: sql.Ascending})
	}
	rows, positions, err := sortedCopy(ctx, slices.Concat(partitionKeys, window.OrderBy), r.input)
	if err != nil {
		return err
	}
	r.ordering = &windowOrdering{id: id, rows: rows, positions: positions}

	byPartition := sorters.NewRowSorter(ctx, partitionKeys)
	start := 0
	for end := 1; end <= len(rows); end++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if end == len(rows) || byPartition.CompareRows(rows[end-1], rows[end]) != 0 {
			r.ordering.partitions = append(r.ordering.partitions, sql.WindowInterval{Start: start, End: end})
			start = end
		}
	}
	return byPartition.GetError()
}
