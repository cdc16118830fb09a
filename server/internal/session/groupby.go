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
	keys       []sql.Expression
	keySchema  sql.Schema
	key        sql.Row
	aggregates []sql.Aggregation
	// plain holds the positions of the aggregates that keep the value of one row.
	plain  []int
	byHash map[uint64]group
	groups []group
}

// group holds a buffer for each aggregate.
type group []sql.AggregationBuffer

func newGrouper(ctx *sql.Context, node *plan.GroupBy) (*grouper, error) {
	g := &grouper{keys: node.GroupByExprs, key: make(sql.Row, len(node.GroupByExprs)), byHash: map[uint64]group{}}
	for _, key := range g.keys {
		g.keySchema = append(g.keySchema, &sql.Column{Type: key.Type(ctx)})
	}
	results, err := extremesByInstant(ctx, node.SelectDeps)
	if err != nil {
		return nil, err
	}
	if results == nil {
		results = node.SelectDeps
	}
	for position, result := range results {
		aggregate, isAggregate := result.(sql.Aggregation)
		if !isAggregate {
			aggregate = aggregation.NewFirst(result)
		}
		switch aggregate.(type) {
		case *aggregation.First, *aggregation.AnyValue, *aggregation.Min, *aggregation.Max:
			g.plain = append(g.plain, position)
		}
		aggregate, err := meterAggregate(ctx, aggregate)
		if err != nil {
			return nil, err
		}
		g.aggregates = append(g.aggregates, aggregate)
	}
	return g, nil
}

func (g *grouper) aggregate(ctx *sql.Context, input sql.RowIter) ([]sql.Row, error) {
	defer g.dispose(ctx)
	if err := eachRow(ctx, input, func(row sql.Row) error { return g.add(ctx, row) }); err != nil {
		return nil, err
	}
	if len(g.keys) == 0 && len(g.groups) == 0 {
		if _, err := g.newGroup(ctx); err != nil {
			return nil, err
		}
	}
	g.byHash = nil
	results := make([]sql.Row, len(g.groups))
	for i, buffers := range g.groups {
		result, err := g.result(ctx, buffers)
		if err != nil {
			return nil, err
		}
		results[i] = result
		buffers.dispose(ctx)
		g.groups[i] = nil
	}
	return results, nil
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
	buffers, exists := g.byHash[keyHash]
	if !exists {
		if buffers, err = g.newGroup(ctx); err != nil {
			return err
		}
		g.byHash[keyHash] = buffers
	}
	for _, buffer := range buffers {
		if err := buffer.Update(ctx, row); err != nil {
			return err
		}
	}
	if exists {
		return nil
	}
	return g.hold(ctx, buffers)
}

func (g *grouper) newGroup(ctx *sql.Context) (group, error) {
	buffers := make(group, len(g.aggregates))
	for i, aggregate := range g.aggregates {
		buffer, err := aggregate.NewBuffer(ctx)
		if err != nil {
			return nil, err
		}
		buffers[i] = buffer
	}
	g.groups = append(g.groups, buffers)
	return buffers, nil
}

// hold reports a group that has had its first row.
func (g *grouper) hold(ctx *sql.Context, buffers group) error {
	const groupBytes, bufferBytes = 96, 144
	if len(buffers) == 0 {
		return budget.Hold(ctx, g, groupBytes)
	}
	owner := &buffers[0]
	for _, position := range g.plain {
		value, err := buffers[position].Eval(ctx)
		if err != nil {
			return err
		}
		if err := budget.HoldValues(ctx, owner, 0, value); err != nil {
			return err
		}
	}
	return budget.Hold(ctx, owner, groupBytes+bufferBytes*len(buffers))
}

func (g *grouper) result(ctx *sql.Context, buffers group) (row sql.Row, err error) {
	row = make(sql.Row, len(buffers))
	for i, buffer := range buffers {
		if row[i], err = buffer.Eval(ctx); err != nil {
			return nil, err
		}
		if row[i], err = admitResult(ctx, g.aggregates[i], row[i]); err != nil {
			return nil, err
		}
	}
	if err := budget.HoldRow(ctx, row, 0); err != nil {
		return nil, err
	}
	return row, ctx.Err()
}

func (g *grouper) dispose(ctx *sql.Context) {
	for _, buffers := range g.groups {
		buffers.dispose(ctx)
	}
	g.groups, g.byHash = nil, nil
}

func (buffers group) dispose(ctx *sql.Context) {
	for _, buffer := range buffers {
		buffer.Dispose(ctx)
	}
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
