package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

type chooser func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error)

// choosers adapt the functions that return one of their arguments.
var choosers = map[string]chooser{
	"coalesce": choosingFrom(0), "ifnull": choosingFrom(0), "if": choosingFrom(1),
	"greatest": extreme(1), "least": extreme(-1),
	"nullif": func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) == 2 {
			if _, is := timepointOf(ctx, args[0]); is {
				aligned, _, err := align(ctx, args)
				if err != nil {
					return nil, err
				}
				args = aligned
			}
		}
		return stock.NewInstance(ctx, args)
	},
}

func choosingFrom(first int) chooser {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) > first {
			args = slices.Concat(args[:first], alternatives(ctx, args[first:]))
		}
		return stock.NewInstance(ctx, args)
	}
}

// alternatives makes a choice among a TIMEPOINT and other times a TIMEPOINT. With other text it stays text.
func alternatives(ctx *sql.Context, options []sql.Expression) []sql.Expression {
	typ, timed := firstTimepoint(ctx, options...)
	if !timed || slices.ContainsFunc(options, func(e sql.Expression) bool { return !givesTime(ctx, e, typ.Unit) }) {
		return options
	}
	converted := make([]sql.Expression, len(options))
	for i, option := range options {
		converted[i] = asTimepoint(ctx, option, typ)
	}
	return converted
}

func givesTime(ctx *sql.Context, e sql.Expression, unit timepoint.Unit) bool {
	if text, is := literalText(e); is {
		_, err := unit.Parse(ctx, text)
		return err == nil
	} else if !e.Resolved() {
		return false
	}
	typ := e.Type(ctx)
	if _, is := typ.(timepoint.Type); is || typ == types.Null {
		return true
	} else if unit == timepoint.Integer {
		return types.IsInteger(typ)
	}
	return types.IsTime(typ)
}

func extreme(direction int) chooser {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		typ, timed := firstTimepoint(ctx, args...)
		if !timed || len(args) < 2 {
			return stock.NewInstance(ctx, args)
		}
		args, _, err := align(ctx, args)
		return &call{name: stock.FunctionName(), args: args, typ: typ, apply: func(ctx *sql.Context, args sql.Row) (any, error) {
			var best timepoint.Value
			for i, arg := range args {
				value, err := typ.Unit.Read(ctx, arg)
				if value.Kind == timepoint.Unknown || err != nil {
					return nil, err
				} else if i == 0 || value.Compare(best) == direction {
					best = value
				}
			}
			return typ.Unit.Format(best), nil
		}}, err
	}
}

func rewriteCase(ctx *sql.Context, stock *expression.Case) (sql.Expression, error) {
	var tests, results []sql.Expression
	for _, branch := range stock.Branches {
		tests, results = append(tests, branch.Cond), append(results, branch.Value)
	}
	if stock.Else != nil {
		results = append(results, stock.Else)
	}
	subject, otherwise := stock.Expr, stock.Else
	if subject != nil {
		aligned, _, err := align(ctx, append(tests, subject))
		if err != nil {
			return nil, err
		}
		tests, subject = aligned, aligned[len(tests)]
	}
	if results = alternatives(ctx, results); otherwise != nil {
		otherwise = results[len(results)-1]
	}
	branches := make([]expression.CaseBranch, len(stock.Branches))
	for i := range branches {
		branches[i] = expression.CaseBranch{Cond: tests[i], Value: results[i]}
	}
	return expression.NewCase(subject, branches, otherwise), nil
}
