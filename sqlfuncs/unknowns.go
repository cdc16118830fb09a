package sqlfuncs

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

var nameType = types.MustCreateString(sqltypes.VarChar, 1+timepoint.MaxNameLength, sql.Collation_utf8mb4_0900_ai_ci)

func unknownsColumns(unit timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "name", Type: nameType},
		{Name: "earliest", Type: plainType(unit), Nullable: true},
		{Name: "latest", Type: plainType(unit), Nullable: true},
	}
}

func unknownsRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	if t.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}
	worlds, err := t.point.Worlds(ctx, t.database.Name())
	return rowSource((&windows{worlds: worlds, unit: t.unit, last: timepoint.Fresh}).next), err
}

// windows streams each unknown with its earliest and latest value.
type windows struct {
	worlds *catalog.Worlds
	unit   timepoint.Unit
	last   string
}

func (w *windows) next(ctx *sql.Context) (sql.Row, error) {
	name, err := w.worlds.NextUnknown(ctx, w.last)
	if err != nil {
		return nil, err
	} else if name == "" {
		return nil, io.EOF
	}
	w.last = name
	asked, err := w.worlds.Ask(ctx, []string{name})
	if err != nil {
		return nil, err
	}
	row := sql.Row{name, nil, nil}
	for i, greatest := range []bool{false, true} {
		units, bounded, err := bound(asked, asked.Point(name), tcsp.Origin, greatest, w.worlds.Budget(ctx))
		if err != nil {
			return nil, err
		} else if !bounded {
			continue
		}
		if instant, inRange := w.unit.Instant(units); inRange {
			row[1+i] = instant.Time()
		} else if w.unit != timepoint.Integer {
			return nil, sqlerr.OutOfRange.New("A bound of '%s' is out of range: it lies outside the years 0 to 9999", name)
		}
		if w.unit == timepoint.Integer {
			row[1+i] = units
		}
	}
	return row, nil
}
