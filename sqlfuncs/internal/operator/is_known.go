package operator

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

const isKnownName = "is_known"

// IsKnown is the SQL function IS_KNOWN(t). It is false for an unknown, and true for an instant or an infinity.
var IsKnown = expr.Function(isKnownName, 1, buildIsKnown)

func buildIsKnown(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	if text, _ := expr.LiteralText(args[0]); strings.TrimSpace(text) == timepoint.Fresh {
		return nil, timepoint.ErrFresh
	}
	return &expr.Call{Name: isKnownName, Args: args, ResultType: types.Boolean, Apply: isKnown}, nil
}

func isKnown(ctx *sql.Context, args sql.Row) (any, error) {
	text, err := timepoint.Text(ctx, args[0])
	if err != nil {
		return nil, err
	}
	value, _, err := timepoint.ParseSymbol(strings.TrimSpace(text))
	return value.Kind != timepoint.Unknown, err
}
