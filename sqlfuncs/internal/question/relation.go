package question

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// An extent is an argument of OVERLAP, RELATES or RELATIONS: either one time, or PERIOD(s, e).

// asCallOf returns e if it is a call of the named function.
func asCallOf(name string, e sql.Expression) (*expr.Call, bool) {
	call, isCall := e.(*expr.Call)
	return call, isCall && call.Name == name
}

// extentTest interprets OVERLAP(x, y) or RELATES(x, relations, y).
func (in *interpreter) extentTest(test *expr.Call) (timefact.Condition, error) {
	pair, err := in.extentPair(test.Args[0], test.Args[len(test.Args)-1])
	if err != nil {
		return timefact.Condition{}, err
	}
	if test.Name == overlapName {
		return pair.Overlap(), nil
	}

	relations, err := in.text(test.Args[1])
	if err != nil {
		return timefact.Condition{}, err
	}
	return pair.Named(relations)
}

func (in *interpreter) extentPair(x, y sql.Expression) (*timefact.Pair, error) {
	first, err := in.extent(x)
	if err != nil {
		return nil, err
	}
	second, err := in.extent(y)
	if err != nil {
		return nil, err
	}
	return timefact.NewPair(first, second)
}

func (in *interpreter) extent(e sql.Expression) (timefact.Extent, error) {
	if period, isPeriod := asCallOf(periodName, e); isPeriod {
		return interpretEach(period.Args, in.instant)
	}
	return interpretEach([]sql.Expression{e}, in.instant)
}
