package session

import (
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/internal/rowsort"
)

// This file makes the operators that keep rows in memory report them to the statement's budget, and makes those that
// return rows from memory end when the statement is stopped.

// retention is what an operator keeps of each row that passes.
type retention int

const (
	keepsNothing retention = iota
	keepsRow
	keepsHash
	keepsRowAndHash
)

// meteredIter reports what the operator that reads it, or that it reads, keeps.
type meteredIter struct {
	sql.RowIter
	keeps retention
}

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

// meteredNode is the input of an operator that the engine runs.
type meteredNode struct {
	sql.Node
	keeps retention
}

func (m meteredNode) Children() []sql.Node { return []sql.Node{m.Node} }

func (m meteredNode) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return meteredNode{children[0], m.keeps}, nil
}

// meterInputs has the engine run a node on metered inputs. It returns nil if they are metered already.
func (e executor) meterInputs(ctx *sql.Context, node sql.Node, row sql.Row, keeps retention) (sql.RowIter, error) {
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
	return e.engine.Build(ctx, changed, row)
}

// leafBuilder runs the nodes that build no other node.
var leafBuilder = rowexec.NewBuilder(nil, sql.EngineOverrides{})

// fromMemory runs a node whose rows are in memory already.
func fromMemory(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	rows, err := leafBuilder.Build(ctx, node, row)
	return metered(rows, err, keepsNothing)
}

// cache runs a node that keeps the rows of its first run for the later ones.
func (e executor) cache(ctx *sql.Context, node sql.Node, row sql.Row, isFilled bool) (sql.RowIter, error) {
	if isFilled {
		return fromMemory(ctx, node, row)
	}
	if ctx.Value(delegated{}) == node {
		return nil, nil
	}
	rows, err := e.engine.Build(delegating(ctx, node), node, row)
	return metered(rows, err, keepsRow)
}

func (e executor) recursiveCTE(ctx *sql.Context, node *plan.RecursiveCte, row sql.Row) (sql.RowIter, error) {
	if node.Union().Distinct {
		return e.meterInputs(ctx, node, row, keepsRowAndHash)
	}
	return e.meterInputs(ctx, node, row, keepsRow)
}

// topN leaves the engine only a small heap, since the emptying of a large one cannot be stopped.
func (e executor) topN(ctx *sql.Context, node *plan.TopN, row sql.Row) (sql.RowIter, error) {
	const smallHeap = 1000
	if rows, err := e.orderByInstant(ctx, node, row); rows != nil || err != nil {
		return rows, err
	}
	limit, err := iters.GetInt64Value(ctx, node.Limit)
	if err != nil {
		return nil, err
	}
	if limit <= smallHeap {
		return e.topRows(ctx, node, row)
	}
	input, err := e.engine.Build(ctx, node.Child, row)
	if err != nil {
		return nil, err
	}
	return &bufferedIter{input: input, compute: func(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
		return firstSorted(ctx, node, limit, input)
	}}, nil
}

// firstSorted sorts and cuts its buffer whenever that holds twice the rows that are wanted.
func firstSorted(ctx *sql.Context, node *plan.TopN, limit int64, input sql.RowIter) (rows []sql.Row, err error) {
	cut := func() (err error) {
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
		return cut()
	})
	if err != nil {
		return nil, err
	}
	if node.CalcFoundRows {
		ctx.GetLastQueryInfo().FoundRows.Store(found)
	}
	err = cut()
	return rows, err
}

// bufferedIter returns rows that are computed from all of its input, which it reads when it is first asked for a row.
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

// readAll buffers an input, for an operator that needs some more bytes for each row.
func readAll(ctx *sql.Context, input sql.RowIter, overhead int) (rows []sql.Row, err error) {
	err = eachRow(ctx, input, func(row sql.Row) error {
		rows = append(rows, row)
		return budget.HoldRow(ctx, row, overhead)
	})
	return rows, err
}

// sortedCopy also returns the position that each of the sorted rows had.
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

// sortBytes is what sortedCopy takes for each row.
const sortBytes = 32

func (e executor) sort(ctx *sql.Context, node *plan.Sort, row sql.Row) (sql.RowIter, error) {
	if rows, err := e.orderByInstant(ctx, node, row); rows != nil || err != nil {
		return rows, err
	}
	input, err := e.engine.Build(ctx, node.Child, row)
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
