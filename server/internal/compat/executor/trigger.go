package executor

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// loop passes a trigger's row on to the condition and the body of a loop. The SQL engine gives them no row, so they
// could not read NEW or OLD.
func (b Builder) loop(ctx *sql.Context, node *plan.Loop, row sql.Row) (sql.RowIter, error) {
	if len(row) == 0 {
		return nil, nil
	}

	var steps []sql.Node
	for _, step := range node.Children() {
		steps = append(steps, stepWithRow{step, row})
	}
	bound := *node
	bound.Condition, bound.Block = conditionWithRow{node.Condition, row}, plan.NewBlock(steps)
	bound.Pref = node.Pref
	return b.stock.Build(ctx, &bound, nil)
}

// stepWithRow is a statement of a loop's body that always runs on the given row.
type stepWithRow struct {
	sql.Node
	row sql.Row
}

// conditionWithRow is a loop's condition that is always evaluated on the given row.
type conditionWithRow struct {
	sql.Expression
	row sql.Row
}

func (t conditionWithRow) Eval(ctx *sql.Context, _ sql.Row) (any, error) {
	return t.Expression.Eval(ctx, t.row)
}

// valuesInTrigger pads the trigger's row with a cell for each value. The SQL engine plans the subqueries in VALUES as
// if the row being built followed the trigger's, but does not run them so.
func (b Builder) valuesInTrigger(ctx *sql.Context, node *plan.Values, row sql.Row) (sql.RowIter, error) {
	if len(row) == 0 || isLeftToStock(ctx, node) {
		return nil, nil
	}
	padded := row.Append(make(sql.Row, len(node.ExpressionTuples[0])))
	return b.stock.Build(leaveToStock(ctx, node), node, padded)
}

// triggerBlock runs the body of a trigger. The SQL engine lets its inserts change LAST_INSERT_ID() outside it.
func (b Builder) triggerBlock(ctx *sql.Context, node *plan.TriggerBeginEndBlock, row sql.Row) (sql.RowIter, error) {
	if isLeftToStock(ctx, node) {
		return nil, nil
	}
	outerID := ctx.GetLastQueryInfo().LastInsertId.Load()
	rows, err := b.stock.Build(leaveToStock(ctx, node), node, row)
	return insertIDRestorer{rows, outerID}, err
}

// insertIDRestorer restores LAST_INSERT_ID() when it is closed.
type insertIDRestorer struct {
	sql.RowIter
	outerID int64
}

func (t insertIDRestorer) Close(ctx *sql.Context) error {
	defer ctx.GetLastQueryInfo().LastInsertId.Store(t.outerID)
	return t.RowIter.Close(ctx)
}
