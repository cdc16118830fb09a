package mend

import (
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// The SQL engine parses JSON without regard to the limits on a statement's memory and time, and a parsed document can
// be 60 times as large as its text. So a long text is parsed here first, and the SQL engine is given the document.

// allArguments stands for any number of arguments.
const allArguments = -1

// documentArguments says how many of a function's first arguments are JSON documents.
var documentArguments = splitNames(map[string]int{
	`json_array_append json_array_insert json_contains_path json_depth json_extract json_insert json_keys json_length
	json_pretty json_remove json_replace json_search json_set json_type json_valid json_value`: 1,

	"json_contains json_overlaps":                     2,
	"json_merge json_merge_patch json_merge_preserve": allArguments,
})

// withParseLimit applies [ParsedJSON] to each argument of a function that is a JSON document.
func withParseLimit(unlimited sql.Function) sql.Function {
	name := unlimited.FunctionName()
	documents := documentArguments[name]
	if documents == 0 {
		return unlimited
	}
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		return unlimited.NewInstance(ctx, parseDocuments(ctx, args, documents))
	}}
}

func parseDocuments(ctx *sql.Context, args []sql.Expression, documents int) []sql.Expression {
	args = slices.Clone(args)
	for i, argument := range args {
		if i < documents || documents == allArguments {
			args[i] = ParsedJSON(ctx, argument)
		}
	}
	return args
}

// ParsedJSON wraps an operand that is about to be read as JSON, so that a long text is parsed within the statement's
// limits. A text that is not valid is left for the SQL engine to report.
func ParsedJSON(ctx *sql.Context, e sql.Expression) sql.Expression {
	_, isString := typeOf(ctx, e).(types.StringType)
	literal, isLiteral := literalValue(e).(string)
	if !isString || isLiteral && len(literal) < budget.LongJSONBytes {
		return e
	}

	return &conversion{e, collatedTypeOf(ctx, e), func(ctx *sql.Context, value any) (any, error) {
		if _, isDocument := value.(sql.JSONWrapper); isDocument || budget.Length(value) < budget.LongJSONBytes {
			return value, nil
		}
		document, err := budget.ParseJSON(ctx, asString(ctx, value), func() (any, error) {
			document, _, err := types.JSON.Convert(context.Background(), value)
			return document, err
		})
		if document == nil {
			return value, err
		}
		return document, err
	}}
}

// limitArrow applies [ParsedJSON] to the left side of the operator -> or ->>, which is the first leaf of e.
func limitArrow(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	operands := slices.Clone(e.Children())
	if len(operands) == 0 {
		return ParsedJSON(ctx, e), nil
	}
	left, err := limitArrow(ctx, operands[0])
	if err != nil {
		return nil, err
	}
	operands[0] = left
	return e.WithChildren(ctx, operands...)
}
