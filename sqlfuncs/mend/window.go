package mend

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Window returns the corrected version of a function for its calls with an OVER clause.
func Window(plain sql.Function) sql.Function {
	name := plain.FunctionName()
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		// LAG and LEAD return their value or their default, so those two need a common type.
		if (name == "lag" || name == "lead") && len(args) == 3 {
			options := unifyOptions(ctx, []sql.Expression{args[0], args[2]})
			args = []sql.Expression{options[0], args[1], options[1]}
		}

		call, err := plain.NewInstance(ctx, args)
		if stock, takesWindow := call.(sql.WindowAdaptableExpression); takesWindow && err == nil {
			return windowCall{stock, fmt.Sprint(args)}, nil
		}
		return call, err
	}}
}

// windowCall is a call with an OVER clause. It takes its frames from a [framer].
type windowCall struct {
	sql.WindowAdaptableExpression
	printedArguments string
}

// String adds the arguments and the end of the frame, which the stock text leaves out in part. The SQL engine computes
// only one of the calls that print alike.
func (w windowCall) String() string {
	printed := w.WindowAdaptableExpression.String() + w.printedArguments
	if window := w.Window(); window != nil && window.Frame != nil {
		printed += fmt.Sprint(endBound(window.Frame))
	}
	return printed
}

func (windowCall) IsNullable(*sql.Context) bool { return true }

func (w windowCall) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The interface's name.
	return windowCall{w.WindowAdaptableExpression.WithId(id).(sql.WindowAdaptableExpression), w.printedArguments}
}

func (w windowCall) WithWindow(ctx *sql.Context, window *sql.WindowDefinition) sql.WindowAdaptableExpression {
	return windowCall{w.WindowAdaptableExpression.WithWindow(ctx, window), w.printedArguments}
}

func (w windowCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := w.WindowAdaptableExpression.WithChildren(ctx, children...)
	w.WindowAdaptableExpression, _ = changed.(sql.WindowAdaptableExpression)
	return w, err
}

func (w windowCall) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	window := w.Window()
	if window == nil {
		return nil, sqlerr.Syntax.New("A window function needs an OVER clause")
	}

	// The stock function is built for a frame that it always accepts. Its own framer is never used.
	wholePartition := *window
	wholePartition.Frame = plan.NewRowsUnboundedPrecedingToUnboundedFollowingFrame()
	function, err := w.WindowAdaptableExpression.WithWindow(ctx, &wholePartition).NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}

	switch function.(type) {
	case *aggregation.FirstAgg, *aggregation.LastAgg, *aggregation.CountAgg, *windowSum:
		// These are right for any frame.
	default:
		aggregate, isAggregate := w.WindowAdaptableExpression.(sql.Aggregation)
		if !isAggregate {
			return function, nil // Ranks, LAG and LEAD have no frame.
		}
		function = &frameAggregate{WindowFunction: function, aggregate: extremeByInstant(ctx, aggregate)}
	}

	frames, err := newFramer(ctx, window)
	return framedFunction{function, frames}, err
}

// extremeByInstant applies [ByInstant] to the argument of a MIN or a MAX. It returns any other aggregate as it is.
func extremeByInstant(ctx *sql.Context, aggregate sql.Aggregation) sql.Aggregation {
	switch extreme := aggregate.(type) {
	case *aggregation.Min:
		argument, _ := ByInstant(ctx, extreme.Child)
		return aggregation.NewMin(argument)
	case *aggregation.Max:
		argument, _ := ByInstant(ctx, extreme.Child)
		return aggregation.NewMax(argument)
	}
	return aggregate
}

// framedFunction is a window function with our own framer.
type framedFunction struct {
	sql.WindowFunction
	frames *framer
}

func (f framedFunction) DefaultFramer() sql.WindowFramer { return f.frames }

// frameAggregate computes an aggregate over each frame with the code that GROUP BY uses. The stock window versions of
// the aggregates give different results: the AVG of only NULLs, for example, is NaN.
type frameAggregate struct {
	sql.WindowFunction
	aggregate sql.Aggregation
	// buffer has seen the rows in covered. It is used again if the next frame only adds rows at the end.
	buffer  sql.AggregationBuffer
	covered sql.WindowInterval
}

func (*frameAggregate) StartPartition(*sql.Context, sql.WindowInterval, sql.WindowBuffer) error {
	return nil
}

func (f *frameAggregate) Compute(ctx *sql.Context, frame sql.WindowInterval, rows sql.WindowBuffer) (_ any, err error) {
	if f.buffer == nil || frame.Start != f.covered.Start || frame.End < f.covered.End {
		f.covered = sql.WindowInterval{Start: frame.Start, End: frame.Start}
		f.buffer, err = f.aggregate.NewBuffer(ctx)
		if err != nil {
			return nil, err
		}
	}

	for ; f.covered.End < frame.End; f.covered.End++ {
		if err := f.buffer.Update(ctx, rows[f.covered.End]); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return f.buffer.Eval(ctx)
}
