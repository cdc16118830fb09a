package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// topN runs an ORDER BY with a LIMIT. It leaves only a small limit to the SQL engine, whose heap has no memory limit
// and cannot be interrupted while it is emptied.
func (b Builder) topN(ctx *sql.Context, node *plan.TopN, row sql.Row) (sql.RowIter, error) {
	const maxStockLimit = 1000
	if rows, err := b.orderByInstant(ctx, node, row); rows != nil || err != nil {
		return rows, err
	}
	limit, err := iters.GetInt64Value(ctx, node.Limit)
	if err != nil {
		return nil, err
	}
	if limit <= maxStockLimit {
		return b.reportKeyErrors(ctx, node, row)
	}

	input, err := b.stock.Build(ctx, node.Child, row)
	if err != nil {
		return nil, err
	}
	return &bufferedIter{input: input, compute: func(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
		return firstSorted(ctx, node, limit, input)
	}}, nil
}

// firstSorted returns the first rows of an input in sorted order. It sorts and truncates its buffer whenever that holds
// twice the limit.
func firstSorted(ctx *sql.Context, node *plan.TopN, limit int64, input sql.RowIter) (rows []sql.Row, err error) {
	truncate := func() (err error) {
		rows, _, err = sortedCopy(ctx, node.SortConditions, rows)
		if int64(len(rows)) > limit {
			clear(rows[limit:])
			rows = rows[:limit]
		}
		return err
	}

	var found int64
	err = eachRow(ctx, input, func(row sql.Row) error {
		found++
		rows = append(rows, row)
		if err := budget.HoldRow(ctx, row, sortBytes); err != nil || int64(len(rows))/2 < limit {
			return err
		}
		return truncate()
	})
	if err != nil {
		return nil, err
	}

	if node.CalcFoundRows {
		ctx.GetLastQueryInfo().FoundRows.Store(found)
	}
	err = truncate()
	return rows, err
}

// reportKeyErrors makes the query fail if one of its computed sort keys fails. With LIMIT 1 the SQL engine drops such
// an error, and returns a wrong row.
func (b Builder) reportKeyErrors(ctx *sql.Context, node *plan.TopN, row sql.Row) (sql.RowIter, error) {
	isComputed := func(key sql.Expression) bool {
		_, isColumn := key.(*expression.GetField)
		return !isColumn
	}
	keys := node.SortConditions.ToExpressions()
	if isLeftToStock(ctx, node) || !slices.ContainsFunc(keys, isComputed) {
		return nil, nil
	}

	rows := new(keyErrorIter)
	for i, key := range keys {
		keys[i] = watchedKey{Expression: key, firstError: &rows.keyError}
	}
	watched, err := node.WithExpressions(ctx, slices.Insert(keys, 0, node.Limit)...)
	if err != nil {
		return nil, err
	}
	rows.RowIter, err = b.stock.Build(leaveToStock(ctx, watched), watched, row)
	return rows, err
}

// watchedKey is a sort key that records its first error.
type watchedKey struct {
	sql.Expression
	firstError *error
}

func (k watchedKey) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if *k.firstError != nil {
		return nil, *k.firstError
	}
	value, err := k.Expression.Eval(ctx, row)
	*k.firstError = err
	return value, err
}

// keyErrorIter returns the error that its watched keys recorded, in place of a row.
type keyErrorIter struct {
	sql.RowIter
	keyError error
}

func (r *keyErrorIter) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := r.RowIter.Next(ctx)
	if r.keyError != nil {
		return nil, r.keyError
	}
	return row, err
}
