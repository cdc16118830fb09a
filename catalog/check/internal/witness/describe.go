package witness

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// DescribeRow names a stored row by its keys and its period, as in stay(id=1, part='k7') [2026-01-03, ?x).
func DescribeRow(ctx *sql.Context, table *schema.Table, cells sql.Row) string {
	const maxCellBytes = 40
	cells = table.ClockRow(table.Zone(ctx), cells)
	textAt := func(position int) string { return CellText(ctx, table.Types[position], cells[position]) }
	var named []string
	for _, position := range identifyingColumns(table) {
		if table.Period != nil && (position == table.Start || position == table.End) {
			continue
		}
		text := sqlerr.Shorten(textAt(position), maxCellBytes)
		if cells[position] != nil && sqltypes.IsQuoted(table.Types[position].Type()) {
			text = "'" + text + "'"
		}
		named = append(named, table.Columns[position].Name+"="+text)
	}

	name := table.Name
	if len(named) > 0 {
		name += "(" + strings.Join(named, ", ") + ")"
	}
	if table.Period == nil {
		return name
	}
	return fmt.Sprintf("%s [%s, %s)", name, textAt(table.Start), textAt(table.End))
}

// identifyingColumns returns, in order, the columns of a table's primary and temporal keys, or else its first few.
func identifyingColumns(table *schema.Table) (positions []int) {
	for _, key := range table.Keys {
		if key.IsPrimary() || key.Temporal != nil {
			for _, part := range key.Compared() {
				positions = appendIfNew(positions, part.Position)
			}
		}
	}

	for _, timeline := range table.Timelines {
		for _, part := range timeline.Equal {
			positions = appendIfNew(positions, part.Position)
		}
	}

	if positions != nil {
		slices.Sort(positions)
		return positions
	}
	const maxColumns = 3
	for position, column := range table.Columns {
		if len(positions) < maxColumns && !column.System && !slices.Contains(table.Facts, position) {
			positions = append(positions, position)
		}
	}
	return positions
}

// CellText returns a cell as a client would see it.
func CellText(ctx *sql.Context, typ sql.Type, cell any) string {
	if text, isText := cell.(string); isText {
		return text
	}
	value, err := zone.ClockType(typ).SQL(ctx, nil, cell)
	switch {
	case err != nil:
		return fmt.Sprint(cell)
	case value.IsNull():
		return "NULL"
	}
	return value.ToString()
}
