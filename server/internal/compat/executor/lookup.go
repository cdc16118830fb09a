package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// lookUpText finds no row for a key that is longer than its indexed column. The SQL engine fails, as if the key were
// to be stored there.
func (b Builder) lookUpText(ctx *sql.Context, node *plan.IndexedTableAccess, row sql.Row) (sql.RowIter, error) {
	isText := func(key sql.Expression) bool { return types.IsText(key.Type(ctx)) }
	if node.IsStatic() || !slices.ContainsFunc(node.Expressions(), isText) || isLeftToStock(ctx, node) {
		return nil, nil
	}
	rows, err := b.stock.Build(leaveToStock(ctx, node), node, row)
	if types.ErrLengthBeyondLimit.Is(err) {
		return sql.RowsToRowIter(), nil
	}
	return rows, err
}
