package sqlfuncs

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

func tightenedColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "a", Type: nameType}, {Name: "b", Type: nameType}, {Name: "gaps", Type: types.JSON}}
}

func tightenedRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	name, _ := t.values[0].(string)
	algorithm, err := check.ParseAlgorithm(name)
	if err != nil {
		return nil, sqlerr.BadArgument.New("Incorrect argument to TIGHTENED: %s", sqlerr.Shorten(err.Error(), 400))
	} else if t.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}
	worlds, err := t.point.Worlds(ctx, t.database.Name())
	if err != nil {
		return nil, err
	}
	pairs, err := worlds.Tightened(ctx, algorithm)
	if err != nil {
		return nil, err
	}
	return pulled(ctx, func(yield func(sql.Row, error) bool) {
		for pair := range pairs {
			gaps, err := runsAsJSON(pair.Gaps, func(units int64) (any, error) { return units, nil })
			if !yield(sql.Row{pair.A, pair.B, gaps}, cmp.Or(err, ctx.Err())) {
				return
			}
		}
	})
}
