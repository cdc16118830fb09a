package question

import (
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// A granularity, such as business days, divides time into ticks. TICKS counts them, and IN_TICK tests for one.

func (in *interpreter) granularities() timefact.Lookup {
	return timefact.LookupIn(in.ctx, in.database, in.unit)
}

// ticks interprets TICKS(granularity, from, to).
func (in *interpreter) ticks(call *expr.Call) (timefact.Term, error) {
	granularity, times, err := in.tickArguments(call)
	if err != nil {
		return timefact.Term{}, err
	}
	return timefact.Ticks(granularity, times[0], times[1])
}

// inTick interprets IN_TICK(granularity, t).
func (in *interpreter) inTick(call *expr.Call) (timefact.Condition, error) {
	granularity, times, err := in.tickArguments(call)
	if err != nil {
		return timefact.Condition{}, err
	}
	return timefact.InTick(granularity, times[0])
}

func (in *interpreter) tickArguments(call *expr.Call) (g timefact.Granularity, times []timefact.Term, err error) {
	name, err := in.text(call.Args[0])
	if err != nil {
		return g, nil, err
	}
	g, err = in.granularities()(name)
	if err != nil {
		return g, nil, err
	}
	times, err = interpretEach(call.Args[1:], in.instant)
	return g, times, err
}
