package sqlfuncs

import (
	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// averageDigits is how many more decimal places an average has than its argument.
const averageDigits = 4

// exactSum is SUM or AVG of integers or decimals, which the engine would compute as a DOUBLE.
type exactSum struct {
	sql.Aggregation
	averages bool
}

func newSum(name string) sql.Function {
	return withArity(name, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
		sum := exactSum{aggregation.NewSum(args[0]), name == "avg"}
		if sum.averages {
			sum.Aggregation = aggregation.NewAvg(args[0])
		}
		if typ := args[0].Type(ctx); !types.IsInteger(typ) && !types.IsDecimal(typ) {
			return sum.Aggregation, nil
		}
		return sum, nil
	})
}

func (s exactSum) Type(ctx *sql.Context) sql.Type {
	// The engine's type for other expressions may have fewer places than their values.
	scale := uint8(types.DecimalTypeMaxScale)
	operand := s.Children()[0]
	_, isColumn := operand.(*expression.GetField)
	if decimal, is := operand.Type(ctx).(sql.DecimalType); !is {
		scale = 0
	} else if isColumn {
		scale = decimal.Scale()
	}
	if s.averages {
		scale = min(scale+averageDigits, types.DecimalTypeMaxScale)
	}
	return types.MustCreateDecimalType(types.DecimalTypeMaxPrecision, scale)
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
	return &tally{operand: operand, averages: s.averages, sum: new(apd.Decimal)}, err
}

func (s exactSum) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	stock, err := s.Aggregation.NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}
	empty, err := s.newTally(ctx)
	running := &runningTally{WindowFunction: stock, before: []tally{*empty}}
	if window := s.Window(); window != nil && window.Frame == nil && len(window.OrderBy) > 0 {
		running.peers = aggregation.NewPeerGroupFramer(window.OrderBy.ToExpressions())
	}
	return running, err
}

// tally is the sum and number of the values that are not NULL. It replaces its sum rather than change it.
type tally struct {
	operand  sql.Expression
	averages bool
	sum      *apd.Decimal
	count    int64
}

func (t *tally) Update(ctx *sql.Context, row sql.Row) error {
	value, err := t.operand.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	addend, exact := value.(*apd.Decimal)
	if !exact {
		if value, _, err = types.InternalDecimalType.Convert(ctx, value); err != nil {
			return err
		}
		addend = value.(*apd.Decimal)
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
		return types.DecimalDiv(t.sum, types.DecimalFromInt64(t.count), averageDigits+max(0, -t.sum.Exponent), false), nil
	}
	return new(apd.Decimal).Set(t.sum), nil
}

func (t *tally) Dispose(ctx *sql.Context) { expression.Dispose(ctx, t.operand) }

// runningTally answers for each frame of a window. The stock function supplies only the framing.
type runningTally struct {
	sql.WindowFunction
	// before holds the tally of the rows ahead of each in the partition, which starts at first.
	before []tally
	first  int
	// peers is set for the default frame, which runs to the row's last peer. The engine's would know only one
	// ascending key without NULLs.
	peers sql.WindowFramer
}

func (r *runningTally) DefaultFramer() sql.WindowFramer {
	if r.peers != nil {
		return r.peers
	}
	return r.WindowFunction.DefaultFramer()
}

func (r *runningTally) StartPartition(ctx *sql.Context, partition sql.WindowInterval, rows sql.WindowBuffer) error {
	running := r.before[0]
	running.Dispose(ctx)
	r.before, r.first = r.before[:1], partition.Start
	for _, row := range rows[partition.Start:partition.End] {
		if err := running.Update(ctx, row); err != nil {
			return err
		}
		r.before = append(r.before, running)
	}
	return nil
}

func (r *runningTally) Compute(ctx *sql.Context, frame sql.WindowInterval, _ sql.WindowBuffer) (any, error) {
	if r.peers != nil {
		frame.Start = r.first
	}
	if frame.End <= frame.Start {
		return nil, nil
	}
	low, high := r.before[frame.Start-r.first], r.before[frame.End-r.first]
	within := tally{averages: high.averages, sum: new(apd.Decimal), count: high.count - low.count}
	if _, err := apd.BaseContext.Sub(within.sum, high.sum, low.sum); err != nil {
		return nil, err
	}
	return within.Eval(ctx)
}
