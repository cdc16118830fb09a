package executor

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// growsWithInput reports whether one of the SQL engine's aggregates keeps something of every row.
func growsWithInput(aggregate sql.Expression) bool {
	switch aggregate.(type) {
	case *aggregation.CountDistinct, *aggregation.JsonArray, *aggregation.JSONObjectAgg:
		return true
	case sql.Aggregation:
		return slices.ContainsFunc(aggregate.Children(), isDistinct)
	}
	return false
}

func isDistinct(argument sql.Expression) bool {
	_, distinct := argument.(*expression.DistinctExpression)
	return distinct
}

// meterAggregate makes an aggregate that grows with its input charge for what it keeps. The SQL engine's aggregates
// have no memory limit.
func meterAggregate(ctx *sql.Context, aggregate sql.Aggregation) (sql.Aggregation, error) {
	if !growsWithInput(aggregate) {
		return aggregate, nil
	}
	if _, counts := aggregate.(*aggregation.CountDistinct); counts {
		return meteredDistinctCount{aggregate}, nil
	}

	var arguments []sql.Expression
	for _, argument := range aggregate.Children() {
		arguments = append(arguments, &meteredArgument{argument})
	}
	changed, err := aggregate.WithChildren(ctx, arguments...)
	if err != nil {
		return nil, err
	}
	return changed.(sql.Aggregation), nil
}

// meteredArgument is an argument whose values an aggregate keeps. A DISTINCT argument evaluates to NULL for a value
// that it has seen before.
type meteredArgument struct{ sql.Expression }

func (k *meteredArgument) Children() []sql.Expression { return []sql.Expression{k.Expression} }

func (*meteredArgument) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &meteredArgument{children[0]}, nil
}

func (k *meteredArgument) Eval(ctx *sql.Context, row sql.Row) (any, error) {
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

// meteredDistinctCount is COUNT(DISTINCT), whose count is also the size of its hash table.
type meteredDistinctCount struct{ sql.Aggregation }

func (d meteredDistinctCount) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) {
	buffer, err := d.Aggregation.NewBuffer(ctx)
	return &meteredDistinctBuffer{AggregationBuffer: buffer}, err
}

type meteredDistinctBuffer struct {
	sql.AggregationBuffer
	updates, reported int64
}

func (d *meteredDistinctBuffer) Update(ctx *sql.Context, row sql.Row) error {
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

// limitValueSize applies the limit on the size of a value to the result of an aggregate.
func limitValueSize(ctx *sql.Context, aggregate sql.Expression, result any) (any, error) {
	if budget.Length(result) <= budget.MaxValueBytes {
		return result, nil
	}
	name, _, _ := strings.Cut(aggregate.String(), "(")
	return budget.Oversized(ctx, name)
}
