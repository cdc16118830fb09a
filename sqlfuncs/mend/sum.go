package mend

import (
	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// exactSum is SUM or AVG of integers or decimals. As in MySQL, it is a DECIMAL. The stock aggregates compute a DOUBLE,
// and so lose digits.
type exactSum struct {
	sql.Aggregation
	isAverage bool
}

// Sum returns the function SUM or AVG, given its name in lower case.
func Sum(name string) sql.Function {
	return sql.Function1{Name: name, Fn: func(ctx *sql.Context, operand sql.Expression) sql.Expression {
		operand = withGuardDigits(ctx, operand)
		sum := exactSum{aggregation.NewSum(operand), name == "avg"}
		if sum.isAverage {
			sum.Aggregation = aggregation.NewAvg(operand)
		}

		if !classesOf(ctx, operand).within(exact) {
			return sum.Aggregation
		}
		return sum
	}}
}

func (s exactSum) Type(ctx *sql.Context) sql.Type {
	scale := scaleOf(s.Children()[0].Type(ctx))
	if s.isAverage {
		scale += divPrecisionIncrement
	}
	return decimalOf(scale)
}

func (exactSum) IsNullable(*sql.Context) bool { return true }

func (s exactSum) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := s.Aggregation.WithChildren(ctx, children...)
	s.Aggregation, _ = changed.(sql.Aggregation)
	return s, err
}

func (s exactSum) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The interface's name.
	return exactSum{s.Aggregation.WithId(id).(sql.Aggregation), s.isAverage}
}

func (s exactSum) WithWindow(ctx *sql.Context, window *sql.WindowDefinition) sql.WindowAdaptableExpression {
	return exactSum{s.Aggregation.WithWindow(ctx, window).(sql.Aggregation), s.isAverage}
}

func (s exactSum) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) {
	return s.newSumBuffer(ctx)
}

func (s exactSum) newSumBuffer(ctx *sql.Context) (*sumBuffer, error) {
	// Each buffer needs its own copy of the operand, because a DISTINCT one remembers the values that it has seen.
	operand, err := transform.Clone(ctx, s.Children()[0])
	scale := int32(scaleOf(s.Type(ctx)))
	return &sumBuffer{operand: operand, isAverage: s.isAverage, scale: scale, sum: new(apd.Decimal)}, err
}

func (s exactSum) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	stock, err := s.Aggregation.NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}
	empty, err := s.newSumBuffer(ctx)
	return &windowSum{WindowFunction: stock, prefixSums: []sumBuffer{*empty}}, err
}

// sumBuffer holds the sum and the count of the values that are not NULL. Update replaces the sum and never changes it
// in place, so a copy of the buffer keeps its value.
type sumBuffer struct {
	operand   sql.Expression
	isAverage bool
	// scale is that of the result's type.
	scale int32
	sum   *apd.Decimal
	count int64
}

func (b *sumBuffer) Update(ctx *sql.Context, row sql.Row) error {
	value, err := b.operand.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	addend, err := decimalValue(ctx, value)
	if err != nil {
		return err
	}

	sum := new(apd.Decimal)
	_, err = apd.BaseContext.Add(sum, b.sum, addend)
	b.sum = sum
	b.count++
	return err
}

func (b *sumBuffer) Eval(*sql.Context) (any, error) {
	if b.count == 0 {
		return nil, nil
	}

	result, scale := b.sum, max(0, -b.sum.Exponent)
	if b.isAverage {
		result = divide(b.sum, apd.New(b.count, 0))
		scale += divPrecisionIncrement
	}
	return roundToScale(result, min(b.scale, scale), apd.RoundHalfUp)
}

func (b *sumBuffer) Dispose(ctx *sql.Context) { expression.Dispose(ctx, b.operand) }

// windowSum computes SUM or AVG over each frame of a window, as the difference of two prefix sums.
type windowSum struct {
	sql.WindowFunction
	// prefixSums[i] covers the first i rows of the partition, which begins at the position partitionStart.
	prefixSums     []sumBuffer
	partitionStart int
}

func (w *windowSum) StartPartition(ctx *sql.Context, partition sql.WindowInterval, rows sql.WindowBuffer) error {
	running := w.prefixSums[0]
	running.Dispose(ctx)
	w.prefixSums = w.prefixSums[:1]
	w.partitionStart = partition.Start

	for _, row := range rows[partition.Start:partition.End] {
		if err := running.Update(ctx, row); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		w.prefixSums = append(w.prefixSums, running)
	}
	return nil
}

func (w *windowSum) Compute(ctx *sql.Context, frame sql.WindowInterval, _ sql.WindowBuffer) (any, error) {
	if frame.End <= frame.Start {
		return nil, nil
	}

	low := w.prefixSums[frame.Start-w.partitionStart]
	high := w.prefixSums[frame.End-w.partitionStart]
	inFrame := sumBuffer{
		isAverage: high.isAverage,
		scale:     high.scale,
		sum:       new(apd.Decimal),
		count:     high.count - low.count,
	}
	if _, err := apd.BaseContext.Sub(inFrame.sum, high.sum, low.sum); err != nil {
		return nil, err
	}
	return inFrame.Eval(ctx)
}
