package catalog

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/exactjson"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// storableRow returns a copy of a row in which each cell has its column's own Go type, and each unknown has a name.
// It copies recomputed cells and named unknowns back into given, which AFTER triggers and RETURNING read.
func (e *editor) storableRow(ctx *sql.Context, given sql.Row) (_ sql.Row, err error) {
	table := e.desc
	if len(given) != len(table.Types) {
		return nil, fmt.Errorf("table %s has %d columns, and was given %d", table.Name, len(table.Types), len(given))
	}

	row := make(sql.Row, len(given))
	for i, cell := range given {
		if _, absent := cell.(exactjson.Absent); absent {
			cell = nil
		}
		if table.Formulas[i] != nil && e.regenerates {
			cell, err = generatedCell(ctx, table, i, given)
			if err != nil {
				return nil, err
			}
			given[i] = cell
		}
		if cell == nil && !table.Columns[i].Nullable {
			return nil, sql.ErrInsertIntoNonNullableProvidedNull.New(table.Columns[i].Name)
		}
		row[i], err = storableCell(ctx, table.Types[i], cell)
		if err == nil && table.Columns[i].Unsigned {
			row[i], err = e.unsignedCell(ctx, i, row[i])
			given[i] = row[i]
		}
		if err != nil {
			return nil, err
		}
	}

	for _, position := range table.Holders {
		if table.IsTemporary() && isUnknownOrFact(table, position, row) {
			return nil, sqlerr.Unsupported.New("Temporary table '%s' takes no unknowns or facts: "+
				"use an ordinary table, or a VARCHAR column", table.Name)
		}
		given[position] = row[position]
	}
	return row, nil
}

func isUnknownOrFact(table *schema.Table, position int, row sql.Row) bool {
	text, _ := row[position].(string)
	return timepoint.IsUnknown(text) || text != "" && slices.Contains(table.Facts, position)
}

// generatedCell computes the generated column at a position.
func generatedCell(ctx *sql.Context, table *schema.Table, position int, row sql.Row) (any, error) {
	value, err := table.Formulas[position].ValueIn(zone.Of(ctx), row)
	if err != nil {
		return nil, err
	}
	return convertCell(ctx, table.Types[position], value)
}

// storableCell returns a cell in the form in which a column of that type stores it.
func storableCell(ctx *sql.Context, typ sql.Type, cell any) (any, error) {
	if holder, holdsTime := typ.(timepoint.Holder); holdsTime && cell != nil {
		return timepoint.Stored(ctx, holder, cell)
	}
	if reflect.TypeOf(cell) == typ.ValueType() {
		return cell, nil
	}
	return convertCell(ctx, typ, cell)
}

// convertCell converts a value to a type. It fails where the SQL engine's conversion would clamp the value.
func convertCell(ctx *sql.Context, typ sql.Type, cell any) (any, error) {
	if cell == nil {
		return nil, nil
	}
	converted, inRange, err := zone.ClockType(typ).Convert(ctx, cell)
	if err == nil && inRange != sql.InRange {
		err = sql.ErrValueOutOfRange.New(cell, typ)
	}
	return converted, err
}
