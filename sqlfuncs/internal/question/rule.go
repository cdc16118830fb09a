package question

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// RuleQuery returns the query of a rule, given its filters and the argument of its FACT. The commit check runs the
// query to learn which condition each joined row imposes.
func RuleQuery(
	ctx *sql.Context, filters []sql.Expression, condition sql.Expression, unit timepoint.Unit,
) (*catalog.Query, error) {
	s := splitter{ctx: ctx}
	skeleton, err := s.condition(condition)

	factOfRow := func(ctx *sql.Context, joined sql.Row) (*timefact.Condition, []string, error) {
		values, err := expr.EvalAll(ctx, s.leaves, joined)
		if err != nil {
			return nil, nil, err
		}
		in := interpreter{ctx: ctx, values: values, unit: unit}
		fact, err := in.condition(skeleton)
		if errors.Is(err, errNull) {
			return nil, nil, nil
		}
		return &fact, in.unknowns, err
	}
	return &catalog.Query{Filters: filters, Named: literalUnknowns(ctx, condition), Fact: factOfRow}, err
}

// literalUnknowns lists the unknowns that the literals of an expression name.
func literalUnknowns(ctx *sql.Context, e sql.Expression) (names []string) {
	sql.Inspect(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		if value, _ := expr.LiteralSymbol(part); value.Kind == timepoint.Unknown {
			names = append(names, value.Name)
		}
		return true
	})
	return names
}
