package sqlfuncs

import (
	"io"
	"iter"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

func tightenedColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "a", Type: nameType}, {Name: "b", Type: nameType}, {Name: "gaps", Type: types.JSON}}
}

func tightenedRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	name, _ := t.values[0].(string)
	algorithm, err := tcsp.ParseAlgorithm(name)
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
	var rows pairRows
	rows.next, rows.stop = iter.Pull(pairs)
	return rows, nil
}

type pairRows struct {
	next func() (check.Tightened, bool)
	stop func()
}

func (p pairRows) Next(ctx *sql.Context) (sql.Row, error) {
	pair, more := p.next()
	if !more {
		return nil, io.EOF
	} else if err := ctx.Err(); err != nil {
		return nil, err
	}
	gaps, err := runsAsJSON(pair.Gaps, func(units int64) (any, error) { return units, nil })
	return sql.Row{pair.A, pair.B, gaps}, err
}

func (p pairRows) Close(*sql.Context) error {
	p.stop()
	return nil
}
