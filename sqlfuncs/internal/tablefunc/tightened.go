package tablefunc

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
)

// tightenedFunction is TIGHTENED(algorithm). It runs a propagation algorithm over the database's constraints, and lists
// the distances that it leaves between pairs of unknowns.
var tightenedFunction = definition{name: "tightened", arity: 1, columns: tightenedColumns, rows: tightenedRows}

func tightenedColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "a", Type: nameType}, {Name: "b", Type: nameType}, {Name: "gaps", Type: types.JSON}}
}

func tightenedRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	name, _ := c.values[0].(string)
	algorithm, err := check.ParseAlgorithm(name)
	if err != nil {
		return nil, sqlerr.BadArgument.New("Incorrect argument to TIGHTENED: %s", sqlerr.Shorten(err.Error(), 400))
	}
	if c.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}

	worlds, err := c.readPoint.Worlds(ctx, c.database.Name())
	if err != nil {
		return nil, err
	}
	pairs, err := worlds.Tightened(ctx, algorithm)
	if err != nil {
		return nil, err
	}
	return iterate(ctx, func(yield func(sql.Row, error) bool) {
		for pair := range pairs {
			gaps, err := question.RangesAsJSON(pair.Gaps, func(units int64) (any, error) { return units, nil })
			if !yield(sql.Row{pair.A, pair.B, gaps}, cmp.Or(err, ctx.Err())) {
				return
			}
		}
	})
}
