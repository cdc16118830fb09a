package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// shifting mends DATE_ADD and its like.
func shifting(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	return withOwnPrecision(ctx, call), nil
}

// shift is a time plus or minus an INTERVAL. The engine's operator would give a DATE a time of day, and drop
// fractions of a second.
func shift(ctx *sql.Context, operator string, start, interval sql.Expression) (sql.Expression, error) {
	build := function.NewDateAdd
	if operator == "-" {
		build = function.NewDateSub
	}
	return shifting(ctx, sql.FunctionN{Fn: build}, []sql.Expression{start, interval})
}

// withOwnPrecision shows a shifted time as finely as its start, unless the INTERVAL may be finer.
func withOwnPrecision(ctx *sql.Context, call sql.Expression) sql.Expression {
	start, timed := typeOf(ctx, call.Children()[0]).(sql.DatetimeType)
	interval, is := call.Children()[1].(*expression.Interval)
	if !timed || !is || classes(ctx, call) != datetime {
		return call
	}
	unit := strings.ToUpper(interval.Unit)
	if strings.HasSuffix(unit, "MICROSECOND") || unit == "SECOND" && classes(ctx, interval.Child) != integer {
		return call
	}
	return converted(ctx, call, shape{types.MustCreateDatetimeType(sqltypes.Datetime, start.Precision()), ofNumber})
}
