package mend

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Window returns what replaces a function where it has an OVER clause.
func Window(plain sql.Function) sql.Function {
	name := plain.FunctionName()
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if (name == "lag" || name == "lead") && len(args) == 3 {
			options := unified(ctx, []sql.Expression{args[0], args[2]})
			args = []sql.Expression{options[0], args[1], options[1]}
		}
		call, err := plain.NewInstance(ctx, args)
		if stock, is := call.(sql.WindowAdaptableExpression); is && err == nil {
			return windowed{stock, fmt.Sprint(args)}, nil
		}
		return call, err
	}}
}

// windowed is a call with an OVER clause.
type windowed struct {
	sql.WindowAdaptableExpression
	arguments string
}

// String tells apart all calls that differ. The engine computes only one of those that print alike.
func (w windowed) String() string {
	printed := w.WindowAdaptableExpression.String() + w.arguments
	if window := w.Window(); window != nil && window.Frame != nil {
		printed += fmt.Sprint(endOf(window.Frame))
	}
	return printed
}

func (windowed) IsNullable(*sql.Context) bool { return true }

func (w windowed) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The engine's name.
	return windowed{w.WindowAdaptableExpression.WithId(id).(sql.WindowAdaptableExpression), w.arguments}
}

func (w windowed) WithWindow(ctx *sql.Context, window *sql.WindowDefinition) sql.WindowAdaptableExpression {
	return windowed{w.WindowAdaptableExpression.WithWindow(ctx, window), w.arguments}
}

func (w windowed) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := w.WindowAdaptableExpression.WithChildren(ctx, children...)
	w.WindowAdaptableExpression, _ = changed.(sql.WindowAdaptableExpression)
	return w, err
}

func (w windowed) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	window := w.Window()
	if window == nil {
		return nil, sqlerr.Syntax.New("A window function needs an OVER clause")
	}
	whole := *window
	whole.Frame = plan.NewRowsUnboundedPrecedingToUnboundedFollowingFrame()
	stock, err := w.WindowAdaptableExpression.WithWindow(ctx, &whole).NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}
	switch stock.(type) {
	case *aggregation.FirstAgg, *aggregation.LastAgg, *aggregation.CountAgg, *runningTally:
	default:
		aggregate, is := w.WindowAdaptableExpression.(sql.Aggregation)
		if !is {
			return stock, nil // Ranks, LAG and LEAD have no frame.
		}
		stock = &refolding{WindowFunction: stock, aggregate: aggregate}
	}
	frames, err := newFramer(ctx, window)
	return framed{stock, frames}, err
}

type framed struct {
	sql.WindowFunction
	frames *framer
}

func (f framed) DefaultFramer() sql.WindowFramer { return f.frames }

// refolding computes an aggregate over each frame as over a group. It goes on from the last frame if that is a prefix.
type refolding struct {
	sql.WindowFunction
	aggregate sql.Aggregation
	buffer    sql.AggregationBuffer
	folded    sql.WindowInterval
}

func (*refolding) StartPartition(*sql.Context, sql.WindowInterval, sql.WindowBuffer) error {
	return nil
}

func (r *refolding) Compute(ctx *sql.Context, frame sql.WindowInterval, rows sql.WindowBuffer) (_ any, err error) {
	if r.buffer == nil || frame.Start != r.folded.Start || frame.End < r.folded.End {
		r.folded = sql.WindowInterval{Start: frame.Start, End: frame.Start}
		if r.buffer, err = r.aggregate.NewBuffer(ctx); err != nil {
			return nil, err
		}
	}
	for ; r.folded.End < frame.End; r.folded.End++ {
		if err := r.buffer.Update(ctx, rows[r.folded.End]); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return r.buffer.Eval(ctx)
}
