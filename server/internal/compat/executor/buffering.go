package executor

import (
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// The SQL engine's operators keep rows in memory without any limit, and do not notice an interruption while they return
// rows from memory. This file meters them: it charges what they keep to the statement's budget, and checks for an
// interruption at each row.

// retention is what an operator keeps in memory for each row.
type retention int

const (
	keepsNothing retention = iota
	keepsRow
	keepsHash
	keepsRowAndHash
)

// meteredIter charges for each row that passes through it. It is the input or the output of the operator that keeps the
// rows.
type meteredIter struct {
	sql.RowIter
	keeps retention
}

// metered wraps the results of a call that builds an iterator.
func metered(rows sql.RowIter, err error, keeps retention) (sql.RowIter, error) {
	if err != nil {
		return nil, err
	}
	return &meteredIter{rows, keeps}, nil
}

func (m *meteredIter) Next(ctx *sql.Context) (sql.Row, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	row, err := m.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}

	if m.keeps == keepsRow || m.keeps == keepsRowAndHash {
		err = budget.HoldRow(ctx, row, 0)
	}
	if err == nil && (m.keeps == keepsHash || m.keeps == keepsRowAndHash) {
		err = budget.Hold(ctx, m, budget.HashEntryBytes)
	}
	return row, err
}

// meteredNode is an input of an operator that the SQL engine runs. [Builder.Build] gives it a meteredIter.
type meteredNode struct {
	sql.Node
	keeps retention
}

func (m meteredNode) Children() []sql.Node { return []sql.Node{m.Node} }

func (m meteredNode) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return meteredNode{children[0], m.keeps}, nil
}

// meterInputs has the SQL engine run a node on metered inputs. It declines if they are already metered.
func (b Builder) meterInputs(ctx *sql.Context, node sql.Node, row sql.Row, keeps retention) (sql.RowIter, error) {
	var inputs []sql.Node
	for _, child := range node.Children() {
		if _, isMetered := child.(meteredNode); isMetered {
			return nil, nil
		}
		inputs = append(inputs, meteredNode{child, keeps})
	}
	changed, err := node.WithChildren(ctx, inputs...)
	if err != nil {
		return nil, err
	}
	return b.stock.Build(ctx, changed, row)
}

// leafBuilder runs nodes that have no children, without offering them to [Builder.Build] again.
var leafBuilder = rowexec.NewBuilder(nil, sql.EngineOverrides{})

// fromMemory runs a node whose rows are already in memory, so that it can be interrupted.
func fromMemory(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	rows, err := leafBuilder.Build(ctx, node, row)
	return metered(rows, err, keepsNothing)
}

// cache meters a node that keeps the rows of its first run for the later ones.
func (b Builder) cache(ctx *sql.Context, node sql.Node, row sql.Row, isFilled bool) (sql.RowIter, error) {
	if isFilled {
		return fromMemory(ctx, node, row)
	}
	if isLeftToStock(ctx, node) {
		return nil, nil
	}
	rows, err := b.stock.Build(leaveToStock(ctx, node), node, row)
	return metered(rows, err, keepsRow)
}

// recursiveCTE meters a recursive common table expression, which keeps the rows of each iteration.
func (b Builder) recursiveCTE(ctx *sql.Context, node *plan.RecursiveCte, row sql.Row) (sql.RowIter, error) {
	if node.Union().Distinct {
		return b.meterInputs(ctx, node, row, keepsRowAndHash)
	}
	return b.meterInputs(ctx, node, row, keepsRow)
}

// bufferedIter is a blocking operator. The first call of Next reads the whole input and computes all the rows.
type bufferedIter struct {
	input sql.RowIter
	// compute is nil once it has run.
	compute func(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error)
	rows    []sql.Row
}

func (b *bufferedIter) Next(ctx *sql.Context) (sql.Row, error) {
	if compute := b.compute; compute != nil {
		b.compute = nil
		rows, err := compute(ctx, b.input)
		if err != nil {
			return nil, err
		}
		b.rows = rows
	}

	if len(b.rows) == 0 {
		return nil, io.EOF
	}
	row := b.rows[0]
	b.rows[0] = nil
	b.rows = b.rows[1:]
	return row, ctx.Err()
}

func (b *bufferedIter) Close(ctx *sql.Context) error {
	b.rows = nil
	return b.input.Close(ctx)
}

func eachRow(ctx *sql.Context, input sql.RowIter, visit func(sql.Row) error) error {
	for {
		row, err := input.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(row); err != nil {
			return err
		}
	}
}

// readAll reads an input into memory. It charges for each row, plus the overhead in bytes that the operator needs for
// it.
func readAll(ctx *sql.Context, input sql.RowIter, overhead int) (rows []sql.Row, err error) {
	err = eachRow(ctx, input, func(row sql.Row) error {
		rows = append(rows, row)
		return budget.HoldRow(ctx, row, overhead)
	})
	return rows, err
}
