package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// This file hands the expressions that name a unit of time to package datefunc. The stock ones give a DATE a time of
// day and a TIME a date, round the fraction of a second away, and overflow at 292 years.

// addInterval builds a time plus or minus an INTERVAL as a DATE_ADD or a DATE_SUB.
func addInterval(ctx *sql.Context, operator string, start, interval sql.Expression) (sql.Expression, error) {
	build := function.NewDateAdd
	if operator == "-" {
		build = function.NewDateSub
	}
	return buildDateAdd(ctx, sql.FunctionN{Fn: build}, []sql.Expression{start, interval})
}

func buildDateAdd(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	return correctDateAdd(ctx, call)
}

// correctDateAdd corrects a stock DATE_ADD or DATE_SUB.
func correctDateAdd(ctx *sql.Context, call sql.Expression) (sql.Expression, error) {
	start, interval := call.Children()[0], call.Children()[1].(*expression.Interval)
	unit, err := unitNamed(interval.Unit)
	if err != nil {
		return nil, err
	}
	sign := int64(1)
	if _, subtracts := call.(*function.DateSub); subtracts {
		sign = -1
	}

	typ, apply := datefunc.DateAdd(ctx, start, interval.Child, unit, sign)
	result := uncollated(typ)
	if classOf(typ) == text {
		result.coercibility = literalCoercibility
	}
	return &override{intervalHider{call}, result, apply}, nil
}

// intervalHider is a stock DATE_ADD or DATE_SUB whose second child is the amount of its INTERVAL. The SQL engine
// refuses an INTERVAL directly below any expression but its own.
type intervalHider struct{ sql.Expression }

func (h intervalHider) Stock() sql.Expression { return h.Expression }

func (h intervalHider) Children() []sql.Expression {
	operands := h.Expression.Children()
	return []sql.Expression{operands[0], operands[1].(*expression.Interval).Child}
}

func (h intervalHider) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	unit := h.Expression.Children()[1].(*expression.Interval).Unit
	call, err := h.Expression.WithChildren(ctx, children[0], expression.NewInterval(children[1], unit))
	return intervalHider{call}, err
}

// correctUnitCall corrects a stock EXTRACT or TIMESTAMPDIFF, whose first operand is the name of a unit.
func correctUnitCall(ctx *sql.Context, call sql.Expression) (sql.Expression, error) {
	operands := call.Children()
	name, _ := expr.LiteralText(operands[0])
	unit, err := unitNamed(name)
	if err != nil {
		return nil, err
	}

	var apply datefunc.Evaluator
	switch {
	case len(operands) == 2:
		apply = datefunc.Extract(ctx, unit, operands[1])
	case len(unit) == 1:
		apply = datefunc.TimestampDiff(ctx, unit[0], operands[1], operands[2])
	default:
		return nil, sqlerr.Syntax.New("TIMESTAMPDIFF takes a simple unit, not %s", name)
	}
	printable := unitCall{call, name}
	return &override{printable, uncollated(types.Int64), func(ctx *sql.Context, values sql.Row) (any, error) {
		return apply(ctx, values[1:])
	}}, nil
}

// unitCall is a stock EXTRACT or TIMESTAMPDIFF that prints its unit without quotes, which the parser refuses.
type unitCall struct {
	sql.Expression
	unit string
}

func (c unitCall) String() string {
	return strings.Replace(c.Expression.String(), c.Children()[0].String(), c.unit, 1)
}

func (c unitCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (_ sql.Expression, err error) {
	c.Expression, err = c.Expression.WithChildren(ctx, children...)
	return c, err
}

func unitNamed(name string) (chrono.Unit, error) {
	unit, exists := chrono.UnitNamed(name)
	if !exists {
		return nil, sqlerr.Syntax.New("'%s' is not a unit of time", sqlerr.Excerpt(name))
	}
	return unit, nil
}
