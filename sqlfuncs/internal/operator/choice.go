package operator

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// This file handles CASE and the functions that choose one of their arguments as their result.

// adapter builds a call of one of the SQL engine's functions, whose arguments may be TIMEPOINTs.
type adapter func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error)

var adapters = map[string]adapter{
	"coalesce": choosesFrom(0),
	"ifnull":   choosesFrom(0),
	"if":       choosesFrom(1),
	"greatest": choosesExtreme(1),
	"least":    choosesExtreme(-1),
	"nullif":   adaptNullIf,
}

// AdaptFunction returns a version of a built-in function that understands TIMEPOINT arguments. Most functions need no
// change, and are returned as they are.
func AdaptFunction(stock sql.Function) sql.Function {
	adapt := adapters[stock.FunctionName()]
	if adapt == nil {
		return stock
	}
	build := func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) { return adapt(ctx, stock, args) }
	return sql.FunctionN{Name: stock.FunctionName(), Fn: build}
}

func adaptNullIf(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) != 2 {
		return stock.NewInstance(ctx, args)
	}
	if _, isTimepoint := expr.TimepointType(ctx, args[0]); !isTimepoint {
		return stock.NewInstance(ctx, args)
	}
	unified, _, err := unifyTypes(ctx, args)
	if err != nil {
		return nil, err
	}
	return stock.NewInstance(ctx, unified)
}

// choosesFrom adapts a function whose result is one of the arguments from position first onward.
func choosesFrom(first int) adapter {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) > first {
			args = slices.Concat(args[:first], unifyResults(ctx, args[first:]))
		}
		return stock.NewInstance(ctx, args)
	}
}

// unifyResults converts the possible results of a choice to TIMEPOINT, if one is a TIMEPOINT and all are times.
// A choice between a TIMEPOINT and other text stays text.
func unifyResults(ctx *sql.Context, results []sql.Expression) []sql.Expression {
	typ, hasTimepoint := expr.FirstTimepointType(ctx, results...)
	isOther := func(e sql.Expression) bool { return !convertsToTimepoint(ctx, e, typ.Unit) }
	if !hasTimepoint || slices.ContainsFunc(results, isOther) {
		return results
	}

	converted := make([]sql.Expression, len(results))
	for i, result := range results {
		converted[i] = asTimepoint(ctx, result, typ)
	}
	return converted
}

// convertsToTimepoint reports whether the value of e is always NULL or a time that suits the unit.
func convertsToTimepoint(ctx *sql.Context, e sql.Expression, unit timepoint.Unit) bool {
	if text, isLiteral := expr.LiteralText(e); isLiteral {
		_, err := unit.Parse(ctx, text)
		return err == nil
	}
	if !e.Resolved() {
		return false
	}

	typ := e.Type(ctx)
	if _, isTimepoint := typ.(timepoint.Type); isTimepoint || typ == types.Null {
		return true
	}
	if unit == timepoint.Integer {
		return types.IsInteger(typ)
	}
	return types.IsTime(typ)
}

// choosesExtreme adapts GREATEST, with direction 1, or LEAST, with -1. The result is NULL if an argument is an unknown.
func choosesExtreme(direction int) adapter {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		typ, hasTimepoint := expr.FirstTimepointType(ctx, args...)
		if !hasTimepoint || len(args) < 2 {
			return stock.NewInstance(ctx, args)
		}

		choose := func(ctx *sql.Context, args sql.Row) (any, error) {
			var best timepoint.Value
			for i, arg := range args {
				value, err := typ.Unit.Read(ctx, arg)
				if value.Kind == timepoint.Unknown || err != nil {
					return nil, err
				}
				if i == 0 || value.Compare(best) == direction {
					best = value
				}
			}
			return typ.Unit.Format(best), nil
		}
		args, _, err := unifyTypes(ctx, args)
		return &expr.Call{Name: stock.FunctionName(), Args: args, ResultType: typ, Apply: choose}, err
	}
}

// rewriteCase unifies the types of the results of a CASE, and those of its subject and the values after WHEN.
func rewriteCase(ctx *sql.Context, written *expression.Case) (sql.Expression, error) {
	var tests, results []sql.Expression
	for _, branch := range written.Branches {
		tests = append(tests, branch.Cond)
		results = append(results, branch.Value)
	}

	subject := written.Expr
	if subject != nil {
		unified, _, err := unifyTypes(ctx, append(tests, subject))
		if err != nil {
			return nil, err
		}
		tests, subject = unified[:len(tests)], unified[len(tests)]
	}

	otherwise := written.Else
	if otherwise != nil {
		results = append(results, otherwise)
	}
	results = unifyResults(ctx, results)
	if otherwise != nil {
		otherwise = results[len(results)-1]
	}

	branches := make([]expression.CaseBranch, len(written.Branches))
	for i := range branches {
		branches[i] = expression.CaseBranch{Cond: tests[i], Value: results[i]}
	}
	return expression.NewCase(subject, branches, otherwise), nil
}
