package tablefunc

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// unknownsFunction is UNKNOWNS(). It lists each unknown of the database with its earliest and latest value.
var unknownsFunction = definition{name: "unknowns", columns: unknownsColumns, rows: unknownsRows}

func unknownsColumns(unit timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "name", Type: nameType},
		{Name: "earliest", Type: expr.PlainType(unit), Nullable: true},
		{Name: "latest", Type: expr.PlainType(unit), Nullable: true},
	}
}

func unknownsRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	if c.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}
	worlds, err := c.readPoint.Worlds(ctx, c.database.Name())
	cursor := &unknownCursor{worlds: worlds, unit: c.unit, last: timepoint.Fresh}
	return rowFunc(cursor.next), err
}

// unknownCursor returns a row for each unknown, in the order of their names.
type unknownCursor struct {
	worlds *catalog.Worlds
	unit   timepoint.Unit
	// last is the name in the previous row. It starts as "?", which sorts before every name.
	last string
}

func (u *unknownCursor) next(ctx *sql.Context) (sql.Row, error) {
	name, err := u.worlds.NextUnknown(ctx, u.last)
	if err != nil {
		return nil, err
	}
	if name == "" {
		return nil, io.EOF
	}
	u.last = name

	solver, err := u.worlds.Ask(ctx, []string{name})
	if err != nil {
		return nil, err
	}
	position := question.Distance{Solver: solver, Budget: u.worlds.Budget(ctx), A: solver.Point(name), B: tcsp.Origin}
	earliest, err := u.bound(position.Least)
	if err != nil {
		return nil, err
	}
	latest, err := u.bound(position.Greatest)
	if err != nil {
		return nil, err
	}
	return sql.Row{name, earliest, latest}, nil
}

// bound returns one bound of the current unknown as a SQL value, which is NULL if there is no such bound.
func (u *unknownCursor) bound(find func() (units int64, bounded bool, err error)) (any, error) {
	units, bounded, err := find()
	if !bounded || err != nil {
		return nil, err
	}
	return plainValue(u.last, units, u.unit)
}

// plainValue converts a value of the named unknown to the type that [expr.PlainType] gives for the unit.
func plainValue(name string, units int64, unit timepoint.Unit) (any, error) {
	if unit == timepoint.Integer {
		return units, nil
	}
	instant, inRange := unit.Instant(units)
	if !inRange {
		return nil, sqlerr.OutOfRange.New("A value of '%s' is out of range: it lies outside the years 0 to 9999", name)
	}
	return instant.Time(), nil
}
