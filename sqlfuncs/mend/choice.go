package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
)

// This file corrects the choices: CASE, IF, COALESCE and the other expressions that return one of their operands. The
// operands that a choice may return are its options.

// unifyOptions converts the options of a choice to their common type. The SQL engine loses the scale of decimals, the
// labels of an ENUM and collations. Plain integers and text of the default collation need no conversion.
func unifyOptions(ctx *sql.Context, options []sql.Expression) []sql.Expression {
	optionTypes := collatedTypesOf(ctx, options)
	all := classesOf(ctx, options...)
	hasOtherCollation := func(option collatedType) bool { return collationOf(option.typ) != sql.Collation_Default }
	isPlainText := all.within(null|text) && !slices.ContainsFunc(optionTypes, hasOtherCollation)

	common, known := commonType(optionTypes...)
	if !known || isPlainText || all.within(null|integer) {
		return options
	}
	return convertAllTo(ctx, options, common)
}

// choiceFrom corrects a function whose options are its arguments from a position on.
func choiceFrom(first int) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		options := unifyOptions(ctx, args[first:])
		call, err := stock.NewInstance(ctx, slices.Concat(args[:first], options))
		if err != nil {
			return nil, err
		}
		call, err = preserveSQLNull(ctx, call)
		if err != nil {
			return nil, err
		}
		return withCollationOfOptions(ctx, call, options), nil
	}
}

// preserveSQLNull replaces an IF of JSON values by a CASE, and an IFNULL by a COALESCE. The stock IF and IFNULL turn
// SQL's NULL into JSON's null.
func preserveSQLNull(ctx *sql.Context, choice sql.Expression) (sql.Expression, error) {
	args := choice.Children()
	if !slices.ContainsFunc(args, func(e sql.Expression) bool { return types.IsJSON(typeOf(ctx, e)) }) {
		return choice, nil
	}

	switch choice.(type) {
	case *function.If:
		return expression.NewCase(nil, []expression.CaseBranch{{Cond: args[0], Value: args[1]}}, args[2]), nil
	case *function.IfNull:
		return function.NewCoalesce(ctx, args...)
	}
	return choice, nil
}

// withCollationOfOptions gives a choice the collation of its options, if [unifyOptions] converted them to text.
func withCollationOfOptions(ctx *sql.Context, choice sql.Expression, options []sql.Expression) sql.Expression {
	for _, option := range options {
		cast, isCast := option.(*conversion)
		if isCast && classOf(cast.typ) == text && classesOf(ctx, options...).within(null|text) {
			return convertTo(ctx, choice, commonText(collatedTypesOf(ctx, options)...))
		}
	}
	return choice
}

// correctCase unifies the results of a CASE. It also widens a DECIMAL subject, to whose scale the SQL engine rounds the
// values after WHEN.
func correctCase(ctx *sql.Context, e *expression.Case) sql.Expression {
	var results []sql.Expression
	for _, branch := range e.Branches {
		results = append(results, branch.Value)
	}
	if e.Else != nil {
		results = append(results, e.Else)
	}
	results = unifyOptions(ctx, results)

	branches := slices.Clone(e.Branches)
	for i := range branches {
		branches[i].Value = results[i]
	}
	var otherwise sql.Expression
	if e.Else != nil {
		otherwise = results[len(branches)]
	}

	subject := e.Expr
	if subject != nil && (classesOf(ctx, subject) == decimal || collidesWithBranch(ctx, subject, branches)) {
		subject = asWideDecimal(ctx, subject)
	}
	return withCollationOfOptions(ctx, expression.NewCase(subject, branches, otherwise), results)
}

func collidesWithBranch(ctx *sql.Context, subject sql.Expression, branches []expression.CaseBranch) bool {
	return slices.ContainsFunc(branches, func(branch expression.CaseBranch) bool {
		return collideAsDoubles(typeOf(ctx, subject), typeOf(ctx, branch.Cond))
	})
}

// buildNullIf corrects NULLIF, in which the SQL engine converts the second argument to the ENUM, SET or DECIMAL type of
// the first.
func buildNullIf(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	switch classesOf(ctx, args[0]) {
	case enumOrSet:
		args = slices.Concat([]sql.Expression{AsText(ctx, args[0])}, args[1:])
	case decimal:
		args = slices.Concat([]sql.Expression{asWideDecimal(ctx, args[0])}, args[1:])
	case integer:
		if len(args) == 2 && collideAsDoubles(args[0].Type(ctx), typeOf(ctx, args[1])) {
			args = []sql.Expression{args[0], integerAsDecimal(ctx, args[1])}
		}
	}
	return stock.NewInstance(ctx, args)
}

// greatestOrLeast corrects GREATEST, for direction 1, or LEAST, for -1. The SQL engine compares numbers as DOUBLEs, and
// text by its bytes.
func greatestOrLeast(direction int) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		if len(args) > 1 && comparesAsTime(ctx, args) {
			return datefunc.ExtremeTime(ctx, stock.FunctionName(), int64(direction), args), nil
		}

		all := classesOf(ctx, args...)
		common, known := commonType(collatedTypesOf(ctx, args)...)
		mixesNumbersWithOthers := all.hasAny(number) && !all.within(null|number)
		if !known || len(args) < 2 || mixesNumbersWithOthers {
			return stock.NewInstance(ctx, args)
		}

		compareAs := common.typ
		if all.hasAny(temporal) {
			compareAs = types.DatetimeMaxPrecision
		}
		call, err := stock.NewInstance(ctx, convertAllTo(ctx, args, common))
		return &override{call, common, func(ctx *sql.Context, operands sql.Row) (any, error) {
			best := operands[0]
			for _, operand := range operands[1:] {
				order, err := compareAs.Compare(ctx, operand, best)
				if err != nil {
					return nil, err
				}
				if order == direction {
					best = operand
				}
			}
			return best, nil
		}}, err
	}
}
