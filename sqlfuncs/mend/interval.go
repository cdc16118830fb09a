package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// addInterval builds a time plus or minus an INTERVAL as a DATE_ADD or a DATE_SUB. The stock operators add a time of
// day to a DATE, and drop the fraction of a second.
func addInterval(ctx *sql.Context, operator string, start, interval sql.Expression) (sql.Expression, error) {
	build := function.NewDateAdd
	if operator == "-" {
		build = function.NewDateSub
	}
	return buildDateAdd(ctx, sql.FunctionN{Fn: build}, []sql.Expression{start, interval})
}

// buildDateAdd gives DATE_ADD and its relatives the precision of their first argument, unless the INTERVAL may have a
// fraction of a second. The stock functions always return a DATETIME(6).
func buildDateAdd(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	start, isTime := typeOf(ctx, call.Children()[0]).(sql.DatetimeType)
	interval, isInterval := call.Children()[1].(*expression.Interval)
	if !isTime || !isInterval || classesOf(ctx, call) != datetime || mayHaveFraction(ctx, interval) {
		return call, nil
	}
	return convertTo(ctx, call, uncollated(types.MustCreateDatetimeType(sqltypes.Datetime, start.Precision()))), nil
}

func mayHaveFraction(ctx *sql.Context, interval *expression.Interval) bool {
	unit := strings.ToUpper(interval.Unit)
	return strings.HasSuffix(unit, "MICROSECOND") || unit == "SECOND" && classesOf(ctx, interval.Child) != integer
}
