package catalog

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// rowAsJSON keeps numbers and JSON as they are, spells bytes in hexadecimal, and all else as a client would see it.
func rowAsJSON(ctx *sql.Context, table *schema.Table, cells sql.Row) sql.JSONWrapper {
	cells = table.ClockRow(table.Zone(ctx), cells)
	object := map[string]any{}
	for position, column := range table.Columns {
		typ, cell := table.Types[position], cells[position]
		if column.System {
			continue
		} else if document, is := cell.(sql.JSONWrapper); is {
			cell, _ = document.ToInterface(ctx) // A stored document is already in memory.
		} else if number := reflect.ValueOf(cell); types.IsInteger(typ) && number.CanInt() {
			cell = number.Int()
		} else if types.IsInteger(typ) && number.CanUint() {
			cell = number.Uint()
		} else if number.CanFloat() {
			cell, _ = strconv.ParseFloat(check.CellText(ctx, typ, cell), 64) // It reads what it prints.
		} else if cell != nil && isBytes(typ) {
			cell = fmt.Sprintf("0x%X", check.CellText(ctx, typ, cell))
		} else if cell != nil && !types.IsDecimal(typ) {
			cell = check.CellText(ctx, typ, cell)
		}
		object[column.Name] = cell
	}
	return types.JSONDocument{Val: object}
}

func isBytes(typ sql.Type) bool { return types.IsBinaryType(typ) || types.IsBit(typ) }

func literalOf(ctx *sql.Context, typ sql.Type, cell any) string {
	switch text := check.CellText(ctx, typ, cell); {
	case types.IsBit(typ):
		return fmt.Sprint(cell)
	case isBytes(typ):
		return fmt.Sprintf("x'%X'", text)
	case !sqltypes.IsQuoted(typ.Type()):
		return text
	case sql.LoadSqlMode(ctx).ModeEnabled(sql.NoBackslashEscapes):
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	default:
		return "'" + sql.EscapeSpecialCharactersInComment(text) + "'"
	}
}

// statementsFor returns one statement for each position of a mending. They work in any order, and among identical rows.
func statementsFor(ctx *sql.Context, m check.Mending) (statements []string) {
	quote := sql.DefaultMySQLSchemaFormatter.QuoteIdentifier
	identity := identityOf(m.Table)
	seen := m.Table.ClockRow(m.Table.Zone(ctx), m.Cells)
	// Where several changes bear on what finds the row, each makes an unknown by which the others know it.
	marked := len(m.Positions) > 1 && slices.ContainsFunc(m.Positions, func(position int) bool { return slices.Contains(identity, position) })
	values := map[int]string{}
	for _, position := range m.Positions {
		if values[position] = "'" + timepoint.Fresh + "'"; slices.Contains(m.Table.Facts, position) {
			values[position] = "NULL"
		} else if marked {
			values[position] = "'" + timepoint.Fresh + "_" + unique.Text() + "'"
		}
	}
	for _, changed := range m.Positions {
		var tests, preferences []string
		for _, position := range identity {
			column, test := quote(m.Table.Columns[position].Name), " IS NULL"
			if clock, isTime := seen[position].(time.Time); isTime && zone.IsMarked(clock) {
				// A literal would also match the other instant of a repeated time.
				column, test = "UNIX_TIMESTAMP("+column+")", " = "+schema.UnixTimeText(m.Cells[position].(time.Time))
			} else if seen[position] != nil {
				test = " = " + literalOf(ctx, m.Table.Types[position], seen[position])
			}
			if value, alsoChanged := values[position]; alsoChanged && position != changed {
				tests, preferences = append(tests, "("+column+test+" OR "+column+" <=> "+value+")"), append(preferences, column+test)
			} else {
				tests = append(tests, column+test)
			}
		}
		statement := "DELETE FROM " + quote(m.Table.Name)
		if changed != check.WholeRow {
			statement = "UPDATE " + quote(m.Table.Name) + " SET " + quote(m.Table.Columns[changed].Name) + " = " + values[changed]
		}
		if statement += " WHERE " + strings.Join(tests, " AND "); preferences != nil {
			statement += " ORDER BY COALESCE(" + strings.Join(preferences, " AND ") + ", FALSE)"
		}
		if m.Table.HasRowIDs() {
			statement += " LIMIT 1"
		}
		statements = append(statements, statement)
	}
	return statements
}

// identityOf returns the columns that find a row: its primary key, or else all that a literal can equal.
func identityOf(table *schema.Table) (positions []int) {
	for position, column := range table.Columns {
		typ := table.Types[position]
		if table.HasRowIDs() && column.Generated == nil && typ != types.Float32 && !types.IsJSON(typ) && !types.IsGeometry(typ) ||
			!table.HasRowIDs() && slices.ContainsFunc(table.Primary.Parts, func(part schema.Part) bool { return part.Position == position }) {
			positions = append(positions, position)
		}
	}
	return positions
}
