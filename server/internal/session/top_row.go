package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// topRows runs an ORDER BY with a LIMIT, if it computes a key. With LIMIT 1 the engine drops the errors of such a key,
// and returns a wrong row.
func (e executor) topRows(ctx *sql.Context, node *plan.TopN, row sql.Row) (sql.RowIter, error) {
	isComputed := func(key sql.Expression) bool {
		_, isColumn := key.(*expression.GetField)
		return !isColumn
	}
	keys := node.SortConditions.ToExpressions()
	if ctx.Value(delegated{}) == node || !slices.ContainsFunc(keys, isComputed) {
		return nil, nil
	}
	sorted := new(sortedRows)
	for i, key := range keys {
		keys[i] = sortKey{Expression: key, failure: &sorted.failure}
	}
	watched, err := node.WithExpressions(ctx, slices.Insert(keys, 0, node.Limit)...)
	if err != nil {
		return nil, err
	}
	sorted.RowIter, err = e.engine.Build(delegating(ctx, watched), watched, row)
	return sorted, err
}

// sortKey records its first error.
type sortKey struct {
	sql.Expression
	failure *error
}

func (k sortKey) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if *k.failure != nil {
		return nil, *k.failure
	}
	value, err := k.Expression.Eval(ctx, row)
	*k.failure = err
	return value, err
}

type sortedRows struct {
	sql.RowIter
	failure error
}

func (r *sortedRows) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := r.RowIter.Next(ctx)
	if r.failure != nil {
		return nil, r.failure
	}
	return row, err
}
