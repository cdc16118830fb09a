package sqlfuncs

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// RuleQuery returns the query of a rule, given its filters and the argument of its FACT.
func RuleQuery(ctx *sql.Context, filters []sql.Expression, condition sql.Expression, unit timepoint.Unit) (*catalog.Query, error) {
	parts := splitter{ctx: ctx}
	skeleton, err := parts.condition(condition)
	return &catalog.Query{Filters: filters, Fact: func(ctx *sql.Context, joined sql.Row) (*timefact.Condition, []string, error) {
		values, err := evalAll(ctx, parts.leaves, joined)
		if err != nil {
			return nil, nil, err
		}
		r := reading{ctx: ctx, values: values, unit: unit}
		fact, err := r.condition(skeleton)
		if errors.Is(err, errNull) {
			return nil, nil, nil
		}
		return &fact, r.names, err
	}}, err
}
