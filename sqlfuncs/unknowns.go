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
	window := distance{asked, w.worlds.Budget(ctx), asked.Point(name), tcsp.Origin}
	for i, greatest := range []bool{false, true} {
		units, bounded, err := window.bound(greatest)
		if bounded && err == nil {
			row[1+i], err = valueOf(name, units, w.unit)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

// valueOf gives a value of an unknown the plain type of its unit.
func valueOf(name string, units int64, unit timepoint.Unit) (any, error) {
	if unit == timepoint.Integer {
		return units, nil
	} else if instant, inRange := unit.Instant(units); inRange {
		return instant.Time(), nil
	}
	return nil, sqlerr.OutOfRange.New("A value of '%s' is out of range: it lies outside the years 0 to 9999", name)
}
