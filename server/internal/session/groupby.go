package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// groupBy runs an aggregation that needs more memory as it goes. The engine's own grouping has no limit, and its two
// goroutines deadlock if an aggregate fails.
func (e executor) groupBy(ctx *sql.Context, node *plan.GroupBy, outer sql.Row) (sql.RowIter, error) {
	isScalar := len(node.GroupByExprs) == 0
	if isScalar && !slices.ContainsFunc(node.SelectDeps, grows) {
		if len(outer) == 0 || ctx.Value(delegated{}) == node {
			return e.orderByInstant(ctx, node, outer)
		}
		rows, err := e.engine.Build(delegating(ctx, node), node, outer)
		return mend.WithOuterCells(ctx, node, rows, outer), err
	}
	grouper, err := newGrouper(ctx, node)
	if err != nil {
		return nil, err
	}
	input, err := e.engine.Build(ctx, node.Child, outer)
	if err != nil {
		return nil, err
	}
	rows := &bufferedIter{input: input, compute: grouper.aggregate}
	if isScalar && len(outer) > 0 {
		return mend.WithOuterCells(ctx, node, rows, outer), nil
	}
	return rows, nil
}

// grouper is a hash aggregation. Its groups come in the order of their first rows.
type grouper struct {
	keys      []sql.Expression
	keySchema sql.Schema
	key       sql.Row
	// columns are those of the result. One that is not an aggregate takes its value from a group's first row.
	columns    []sql.Expression
	aggregates []groupAggregate
	byHash     map[uint64]int
	// results and buffers have an entry for each group. Its buffers are in the order of the aggregates.
	results []sql.Row
	buffers [][]sql.AggregationBuffer
}

type groupAggregate struct {
	sql.Aggregation
	position int
}

func newGrouper(ctx *sql.Context, node *plan.GroupBy) (*grouper, error) {
	g := &grouper{keys: node.GroupByExprs, key: make(sql.Row, len(node.GroupByExprs)), byHash: map[uint64]int{}}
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
		if aggregate, isAggregate := column.(sql.Aggregation); isAggregate {
			if aggregate, err = meterAggregate(ctx, aggregate); err != nil {
				return nil, err
			}
			g.aggregates = append(g.aggregates, groupAggregate{aggregate, position})
		}
	}
	return g, nil
}

func (g *grouper) aggregate(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
	if err := eachRow(ctx, input, func(row sql.Row) error { return g.add(ctx, row) }); err != nil {
		return nil, err
	}
	if len(g.keys) == 0 && len(g.results) == 0 {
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

func (g *grouper) add(ctx *sql.Context, row sql.Row) (err error) {
	for i, key := range g.keys {
		if g.key[i], err = key.Eval(ctx, row); err != nil {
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

func (g *grouper) addGroup(ctx *sql.Context) (err error) {
	buffers := make([]sql.AggregationBuffer, len(g.aggregates))
	for i, aggregate := range g.aggregates {
		if buffers[i], err = aggregate.NewBuffer(ctx); err != nil {
			return err
		}
	}
	g.results = append(g.results, make(sql.Row, len(g.columns)))
	g.buffers = append(g.buffers, buffers)
	return nil
}

// takeFirstRow fills in the columns that are not aggregates, and reports the new group to the budget.
func (g *grouper) takeFirstRow(ctx *sql.Context, group int, row sql.Row) (err error) {
	const bufferBytes = 128
	result := g.results[group]
	for position, column := range g.columns {
		if _, isAggregate := column.(sql.Aggregation); !isAggregate {
			if result[position], err = column.Eval(ctx, row); err != nil {
				return err
			}
		}
	}
	for i, aggregate := range g.aggregates {
		switch aggregate.Aggregation.(type) {
		case *aggregation.First, *aggregation.Last, *aggregation.AnyValue, *aggregation.Min, *aggregation.Max:
			// Such a buffer keeps the value of one row, for whose size the first row's stands.
			if result[aggregate.position], err = g.buffers[group][i].Eval(ctx); err != nil {
				return err
			}
		}
	}
	return budget.HoldRow(ctx, result, budget.HashEntryBytes+bufferBytes*len(g.aggregates))
}

func (g *grouper) finish(ctx *sql.Context, group int) error {
	for i, buffer := range g.buffers[group] {
		aggregate := g.aggregates[i]
		value, err := buffer.Eval(ctx)
		if err != nil {
			return err
		}
		if g.results[group][aggregate.position], err = admitResult(ctx, aggregate, value); err != nil {
			return err
		}
		buffer.Dispose(ctx)
	}
	g.buffers[group] = nil
	return ctx.Err()
}

// admitResult holds the result of an aggregate to the limit on a value.
func admitResult(ctx *sql.Context, aggregate sql.Expression, result any) (any, error) {
	if budget.Length(result) <= budget.MaxValueBytes {
		return result, nil
	}
	name, _, _ := strings.Cut(aggregate.String(), "(")
	return budget.Oversized(ctx, name)
}

// grows reports whether one of the engine's aggregates keeps something of each row.
func grows(aggregate sql.Expression) bool {
	switch aggregate.(type) {
	case *aggregation.CountDistinct, *aggregation.JsonArray, *aggregation.JSONObjectAgg:
		return true
	case sql.Aggregation:
		return slices.ContainsFunc(aggregate.Children(), isDistinct)
	}
	return false
}

func isDistinct(argument sql.Expression) bool {
	_, is := argument.(*expression.DistinctExpression)
	return is
}

// meterAggregate makes an aggregate that grows report what it keeps.
func meterAggregate(ctx *sql.Context, aggregate sql.Aggregation) (sql.Aggregation, error) {
	if !grows(aggregate) {
		return aggregate, nil
	}
	if _, counts := aggregate.(*aggregation.CountDistinct); counts {
		return distinctCount{aggregate}, nil
	}
	var arguments []sql.Expression
	for _, argument := range aggregate.Children() {
		arguments = append(arguments, &keptArgument{argument})
	}
	changed, err := aggregate.WithChildren(ctx, arguments...)
	if err != nil {
		return nil, err
	}
	return changed.(sql.Aggregation), nil
}

// keptArgument is an argument whose values an aggregate keeps. A DISTINCT one is NULL for a value that it has seen.
type keptArgument struct{ sql.Expression }

func (k *keptArgument) Children() []sql.Expression { return []sql.Expression{k.Expression} }

func (*keptArgument) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &keptArgument{children[0]}, nil
}

func (k *keptArgument) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := k.Expression.Eval(ctx, row)
	switch {
	case err != nil:
		return nil, err
	case !isDistinct(k.Expression):
		return value, budget.HoldValues(ctx, k, 0, value)
	case value != nil:
		return value, budget.Hold(ctx, k, budget.HashEntryBytes)
	}
	return nil, nil
}

// distinctCount is COUNT(DISTINCT), whose count is also the size of its hash table.
type distinctCount struct{ sql.Aggregation }

func (d distinctCount) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) {
	buffer, err := d.Aggregation.NewBuffer(ctx)
	return &distinctCountBuffer{AggregationBuffer: buffer}, err
}

type distinctCountBuffer struct {
	sql.AggregationBuffer
	updates, reported int64
}

func (d *distinctCountBuffer) Update(ctx *sql.Context, row sql.Row) error {
	const updatesPerReport = 16
	d.updates++
	if err := d.AggregationBuffer.Update(ctx, row); err != nil || d.updates%updatesPerReport != 0 {
		return err
	}
	count, err := d.Eval(ctx)
	if err != nil {
		return err
	}
	added := count.(int64) - d.reported
	d.reported += added
	return budget.Hold(ctx, d, int(added)*budget.HashEntryBytes)
}
