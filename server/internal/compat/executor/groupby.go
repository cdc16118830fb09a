package executor

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// groupBy runs every aggregation whose memory grows with its input. The SQL engine's own grouping has no memory limit,
// and its two goroutines deadlock if an aggregate fails.
func (b Builder) groupBy(ctx *sql.Context, node *plan.GroupBy, outer sql.Row) (sql.RowIter, error) {
	isScalar := len(node.GroupByExprs) == 0
	if isScalar && !slices.ContainsFunc(node.SelectDeps, growsWithInput) {
		if len(outer) == 0 || isLeftToStock(ctx, node) {
			return b.orderByInstant(ctx, node, outer)
		}
		// On an empty input, the SQL engine would return NULL for the enclosing query's cells too.
		rows, err := b.stock.Build(leaveToStock(ctx, node), node, outer)
		return mend.WithOuterCells(ctx, node, rows, outer), err
	}

	groups, err := newHashAggregation(ctx, node)
	if err != nil {
		return nil, err
	}
	input, err := b.stock.Build(ctx, node.Child, outer)
	if err != nil {
		return nil, err
	}
	rows := &bufferedIter{input: input, compute: groups.run}
	if isScalar && len(outer) > 0 {
		return mend.WithOuterCells(ctx, node, rows, outer), nil
	}
	return rows, nil
}

// hashAggregation is the state of one GROUP BY. Its groups come out in the order of their first rows.
type hashAggregation struct {
	keys      []sql.Expression
	keySchema sql.Schema
	// key is a buffer for the key of the current row.
	key sql.Row
	// columns are those of the result. One that is not an aggregate takes its value from a group's first row.
	columns    []sql.Expression
	aggregates []groupAggregate
	// byHash maps the hash of a key to the index of its group.
	byHash map[uint64]int
	// results and buffers have an entry for each group. Its buffers are in the order of the aggregates.
	results []sql.Row
	buffers [][]sql.AggregationBuffer
}

// groupAggregate is an aggregate, and its position among the columns.
type groupAggregate struct {
	sql.Aggregation
	position int
}

func newHashAggregation(ctx *sql.Context, node *plan.GroupBy) (*hashAggregation, error) {
	g := &hashAggregation{keys: node.GroupByExprs, key: make(sql.Row, len(node.GroupByExprs)), byHash: map[uint64]int{}}
	for _, key := range g.keys {
		g.keySchema = append(g.keySchema, &sql.Column{Type: key.Type(ctx)})
	}

	columns, err := extremesByInstant(ctx, node.SelectDeps)
	if err != nil {
		return nil, err
	}
	if columns == nil {
		columns = node.SelectDeps
	}
	g.columns = columns

	for position, column := range columns {
		aggregate, isAggregate := column.(sql.Aggregation)
		if !isAggregate {
			continue
		}
		aggregate, err = meterAggregate(ctx, aggregate)
		if err != nil {
			return nil, err
		}
		g.aggregates = append(g.aggregates, groupAggregate{aggregate, position})
	}
	return g, nil
}

func (g *hashAggregation) run(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
	if err := eachRow(ctx, input, func(row sql.Row) error { return g.add(ctx, row) }); err != nil {
		return nil, err
	}
	if len(g.keys) == 0 && len(g.results) == 0 {
		// Without GROUP BY, even an empty input has one group.
		if err := g.addGroup(ctx); err != nil {
			return nil, err
		}
	}

	g.byHash = nil
	for group := range g.results {
		if err := g.finish(ctx, group); err != nil {
			return nil, err
		}
	}
	return g.results, nil
}

func (g *hashAggregation) add(ctx *sql.Context, row sql.Row) (err error) {
	for i, key := range g.keys {
		g.key[i], err = key.Eval(ctx, row)
		if err != nil {
			return err
		}
	}
	keyHash, err := hash.HashOf(ctx, g.keySchema, g.key)
	if err != nil {
		return err
	}

	group, exists := g.byHash[keyHash]
	if !exists {
		group = len(g.results)
		g.byHash[keyHash] = group
		if err := g.addGroup(ctx); err != nil {
			return err
		}
	}

	for _, buffer := range g.buffers[group] {
		if err := buffer.Update(ctx, row); err != nil {
			return err
		}
	}
	if exists {
		return nil
	}
	return g.takeFirstRow(ctx, group, row)
}

func (g *hashAggregation) addGroup(ctx *sql.Context) (err error) {
	buffers := make([]sql.AggregationBuffer, len(g.aggregates))
	for i, aggregate := range g.aggregates {
		buffers[i], err = aggregate.NewBuffer(ctx)
		if err != nil {
			return err
		}
	}
	g.results = append(g.results, make(sql.Row, len(g.columns)))
	g.buffers = append(g.buffers, buffers)
	return nil
}

// takeFirstRow fills in the columns that are not aggregates, and charges the new group to the budget.
func (g *hashAggregation) takeFirstRow(ctx *sql.Context, group int, row sql.Row) (err error) {
	const bufferBytes = 128
	result := g.results[group]
	for position, column := range g.columns {
		if _, isAggregate := column.(sql.Aggregation); !isAggregate {
			result[position], err = column.Eval(ctx, row)
			if err != nil {
				return err
			}
		}
	}

	for i, aggregate := range g.aggregates {
		switch aggregate.Aggregation.(type) {
		case *aggregation.First, *aggregation.Last, *aggregation.AnyValue, *aggregation.Min, *aggregation.Max:
			// Such an aggregate keeps the value of one row. The first row's value estimates its size.
			result[aggregate.position], err = g.buffers[group][i].Eval(ctx)
			if err != nil {
				return err
			}
		}
	}
	return budget.HoldRow(ctx, result, budget.HashEntryBytes+bufferBytes*len(g.aggregates))
}

// finish computes the aggregates of a group, and frees their buffers.
func (g *hashAggregation) finish(ctx *sql.Context, group int) error {
	for i, buffer := range g.buffers[group] {
		aggregate := g.aggregates[i]
		value, err := buffer.Eval(ctx)
		if err != nil {
			return err
		}
		g.results[group][aggregate.position], err = limitValueSize(ctx, aggregate, value)
		if err != nil {
			return err
		}
		buffer.Dispose(ctx)
	}
	g.buffers[group] = nil
	return ctx.Err()
}
