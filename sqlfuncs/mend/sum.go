package mend

import (
	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// exactSum is SUM or AVG of integers or decimals, which the engine would compute as a DOUBLE.
type exactSum struct {
	sql.Aggregation
	averages bool
}

// Sum is the function SUM or AVG, by its name in lower case.
func Sum(name string) sql.Function {
	return sql.Function1{Name: name, Fn: func(ctx *sql.Context, operand sql.Expression) sql.Expression {
		operand = unrounded(ctx, operand)
		sum := exactSum{aggregation.NewSum(operand), name == "avg"}
		if sum.averages {
			sum.Aggregation = aggregation.NewAvg(operand)
		}
		if !classes(ctx, operand).within(exact) {
			return sum.Aggregation
		}
		return sum
	}}
}

func (s exactSum) Type(ctx *sql.Context) sql.Type {
	scale := scaleOf(s.Children()[0].Type(ctx))
	if s.averages {
		scale += quotientDigits
	}
	return decimalOf(scale)
}

func (exactSum) IsNullable(*sql.Context) bool { return true }

func (s exactSum) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := s.Aggregation.WithChildren(ctx, children...)
	s.Aggregation, _ = changed.(sql.Aggregation)
	return s, err
}

func (s exactSum) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The engine's name.
	return exactSum{s.Aggregation.WithId(id).(sql.Aggregation), s.averages}
}

func (s exactSum) WithWindow(ctx *sql.Context, window *sql.WindowDefinition) sql.WindowAdaptableExpression {
	return exactSum{s.Aggregation.WithWindow(ctx, window).(sql.Aggregation), s.averages}
}

func (s exactSum) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) { return s.newTally(ctx) }

func (s exactSum) newTally(ctx *sql.Context) (*tally, error) {
	operand, err := transform.Clone(ctx, s.Children()[0])
	return &tally{operand: operand, averages: s.averages, scale: int32(scaleOf(s.Type(ctx))), sum: new(apd.Decimal)}, err
}

func (s exactSum) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	stock, err := s.Aggregation.NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}
	empty, err := s.newTally(ctx)
	return &runningTally{WindowFunction: stock, before: []tally{*empty}}, err
}

// tally is the sum and number of the values that are not NULL. It replaces its sum rather than change it.
type tally struct {
	operand  sql.Expression
	averages bool
	scale    int32
	sum      *apd.Decimal
	count    int64
}

func (t *tally) Update(ctx *sql.Context, row sql.Row) error {
	value, err := t.operand.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	addend, err := decimalValue(ctx, value)
	if err != nil {
		return err
	}
	sum := new(apd.Decimal)
	_, err = apd.BaseContext.Add(sum, t.sum, addend)
	t.sum, t.count = sum, t.count+1
	return err
}

func (t *tally) Eval(*sql.Context) (any, error) {
	if t.count == 0 {
		return nil, nil
	} else if t.averages {
		return rounded(quotient(t.sum, apd.New(t.count, 0)), min(t.scale, quotientDigits+max(0, -t.sum.Exponent)), apd.RoundHalfUp)
	}
	return rounded(t.sum, min(t.scale, max(0, -t.sum.Exponent)), apd.RoundHalfUp)
}

func (t *tally) Dispose(ctx *sql.Context) { expression.Dispose(ctx, t.operand) }

// runningTally answers for each frame of a window.
type runningTally struct {
	sql.WindowFunction
	// before holds the tally of the rows ahead of each in the partition, which starts at first.
	before []tally
	first  int
}

func (r *runningTally) StartPartition(ctx *sql.Context, partition sql.WindowInterval, rows sql.WindowBuffer) error {
	running := r.before[0]
	running.Dispose(ctx)
	r.before, r.first = r.before[:1], partition.Start
	for _, row := range rows[partition.Start:partition.End] {
		if err := running.Update(ctx, row); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		r.before = append(r.before, running)
	}
	return nil
}

func (r *runningTally) Compute(ctx *sql.Context, frame sql.WindowInterval, _ sql.WindowBuffer) (any, error) {
	if frame.End <= frame.Start {
		return nil, nil
	}
	low, high := r.before[frame.Start-r.first], r.before[frame.End-r.first]
	within := tally{averages: high.averages, scale: high.scale, sum: new(apd.Decimal), count: high.count - low.count}
	if _, err := apd.BaseContext.Sub(within.sum, high.sum, low.sum); err != nil {
		return nil, err
	}
	return within.Eval(ctx)
}
