package session

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// loop passes a trigger's row on to the condition and the body of a loop. The engine would give them none.
func (e executor) loop(ctx *sql.Context, node *plan.Loop, row sql.Row) (sql.RowIter, error) {
	if len(row) == 0 {
		return nil, nil
	}
	var steps []sql.Node
	for _, step := range node.Children() {
		steps = append(steps, stepOnRow{step, row})
	}
	bound := *node
	bound.Condition, bound.Block = testOnRow{node.Condition, row}, plan.NewBlock(steps)
	bound.Pref = node.Pref
	return e.engine.Build(ctx, &bound, nil)
}

type stepOnRow struct {
	sql.Node
	row sql.Row
}

type testOnRow struct {
	sql.Expression
	row sql.Row
}

func (t testOnRow) Eval(ctx *sql.Context, _ sql.Row) (any, error) {
	return t.Expression.Eval(ctx, t.row)
}
