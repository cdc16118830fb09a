package mend

import (
	"slices"
	"strings"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// A mender builds the call of a stock function. It is given at least one argument.
type mender func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error)

var menders = func() map[string]mender {
	byName := map[string]mender{}
	for names, mend := range map[string]mender{
		"coalesce ifnull": choosing(0), "if": choosing(1), "nullif": nullIf,
		"greatest": extreme(1), "least": extreme(-1),
		"round": rounding(apd.RoundHalfUp), "truncate": rounding(apd.RoundDown), "ceil ceiling": towards(1), "floor": towards(-1), "format": format, "mod": remainder,
		"str_to_date": strToDate, "adddate date_add date_sub subdate": shifting,
		"concat concat_ws replace": onText(), "lpad": padding(true), "rpad": padding(false), "insert": insertion, "instr": search(0, 1), "locate": search(1, 0),
		"char_length character_length lcase left length lower ltrim mid regexp_replace regexp_substr repeat reverse right rtrim " +
			"substr substring substring_index ucase upper": onText(0),
		"elt": choosing(1), "field": field,
		"find_in_set json_array json_arrayagg json_object json_objectagg regexp_like strcmp": spelledOut,
		"unix_timestamp": unixTimestamp, "from_unixtime": fromUnixtime, "convert_tz": convertZone,
		"space": space, "json_type": jsonType, "abs": absolute, "sign": sign, "datediff": dateDiff,
		"time_to_sec": clockPart(func(seconds int64) int64 { return seconds }),
		"hour":        clockPart(func(seconds int64) int64 { return max(seconds, -seconds) / 3600 }),
		"minute":      clockPart(func(seconds int64) int64 { return max(seconds, -seconds) / 60 % 60 }),
		"second":      clockPart(func(seconds int64) int64 { return max(seconds, -seconds) % 60 }),
		"min max":     byText, "std stddev stddev_pop stddev_samp variance var_pop var_samp": onDoubles,
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = mend
		}
	}
	return byName
}()

// Function returns what replaces a stock function, which may be that itself.
func Function(stock sql.Function) sql.Function {
	return bounding(corrected(interruptibleRegexp(readingClock(stock))))
}

func corrected(stock sql.Function) sql.Function {
	mend := menders[stock.FunctionName()]
	if name := stock.FunctionName(); name == "curdate" || name == "current_date" {
		return today(stock)
	} else if mend == nil {
		return stock
	}
	return sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if len(args) == 0 {
			return stock.NewInstance(ctx, args)
		}
		return mend(ctx, stock, args)
	}}
}

// Operator mends an expression that has syntax of its own, other than [Arithmetic].
func Operator(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	switch e := e.(type) {
	case *expression.Not:
		return negatedTest(ctx, e)
	case *expression.Equals, *expression.NullSafeEquals, *expression.Between,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return comparison(ctx, e)
	case *expression.InTuple:
		return inList(ctx, e), nil
	case *plan.InSubquery:
		return inSubquery(ctx, e), nil
	case *expression.Like:
		return like(ctx, e), nil
	case *expression.Case:
		return caseOf(ctx, e), nil
	case *expression.UnaryMinus:
		return negation(ctx, e), nil
	case *function.RegexpLike:
		return withText(ctx, e.Children(), []int{0}, func(args []sql.Expression) (sql.Expression, error) {
			return newRegexpCall(e).WithChildren(ctx, args...)
		})
	case *function.Trim, *function.Substring:
		return withText(ctx, e.Children(), []int{0}, func(args []sql.Expression) (sql.Expression, error) { return e.WithChildren(ctx, args...) })
	}
	return e, nil
}

// spelledOut mends a function that would see the position of an ENUM, or a DATE with a time of day.
func spelledOut(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	args = slices.Clone(args)
	for i, arg := range args {
		if classes(ctx, arg).meets(member | date) {
			args[i] = AsText(ctx, arg)
		}
	}
	return stock.NewInstance(ctx, args)
}
