package reply

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Limit applies sql_select_limit to the result of a statement. It affects only a query that has no LIMIT of its own.
func Limit(result Result, tree ast.Statement, limit uint64) Result {
	switch query := tree.(type) {
	case *ast.Select:
		if query.Limit == nil && query.Into == nil {
			return &limitedResult{Result: result, remaining: limit, countsAll: query.QueryOpts.SQLCalcFoundRows}
		}
	case *ast.SetOp:
		if query.Limit == nil && query.Into == nil {
			return &limitedResult{Result: result, remaining: limit}
		}
	}
	return result
}

// limitedResult passes on only the first rows of a result.
type limitedResult struct {
	Result
	remaining uint64
	// countsAll is set if the query must run to its end for FOUND_ROWS.
	countsAll bool
}

// Add implements [Result].
func (r *limitedResult) Add(ctx *sql.Context, row sql.Row) error {
	if r.remaining > 0 {
		r.remaining--
		return r.Result.Add(ctx, row)
	}
	if r.countsAll {
		return nil
	}
	return errFull
}

// errFull tells [Send] to stop reading rows.
var errFull = errors.New("the result takes no more rows")
