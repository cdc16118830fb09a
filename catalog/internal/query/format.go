package query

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

// rowAsJSON returns a stored row as a JSON object with a member for each column.
func rowAsJSON(ctx *sql.Context, table *schema.Table, cells sql.Row) sql.JSONWrapper {
	cells = table.ClockRow(table.Zone(ctx), cells)
	object := map[string]any{}
	for position, column := range table.Columns {
		if !column.System {
			object[column.Name] = cellAsJSON(ctx, table.Types[position], cells[position])
		}
	}
	return types.JSONDocument{Val: object}
}

// cellAsJSON keeps numbers and JSON as they are. It writes bytes in hexadecimal, and all else as a client would see it.
func cellAsJSON(ctx *sql.Context, typ sql.Type, cell any) any {
	if document, is := cell.(sql.JSONWrapper); is {
		value, _ := document.ToInterface(ctx) // A stored document is already in memory, so this cannot fail.
		return value
	}
	switch number := reflect.ValueOf(cell); {
	case cell == nil:
		return nil
	case types.IsInteger(typ) && number.CanInt():
		return number.Int()
	case types.IsInteger(typ) && number.CanUint():
		return number.Uint()
	case number.CanFloat():
		// Going through the text gives a FLOAT the digits that a client sees. A printed number always parses.
		value, _ := strconv.ParseFloat(check.CellText(ctx, typ, cell), 64)
		return value
	case isBytes(typ):
		return fmt.Sprintf("0x%X", check.CellText(ctx, typ, cell))
	case types.IsDecimal(typ):
		return cell
	default:
		return check.CellText(ctx, typ, cell)
	}
}

func isBytes(typ sql.Type) bool { return types.IsBinaryType(typ) || types.IsBit(typ) }

// formatLiteral returns the SQL literal for a cell that is not NULL.
func formatLiteral(ctx *sql.Context, typ sql.Type, cell any) string {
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

// repairWriter writes the SQL statements that repair one row, one for each changed cell. They work in any order, and
// also if the table has other rows with the same cells.
type repairWriter struct {
	ctx   *sql.Context
	table *schema.Table
	// stored is the row as it is stored, and seen is the row in the session's time zone.
	stored, seen sql.Row
	// identifying holds the positions of the columns by which a statement finds the row.
	identifying []int
	// newValues holds the new value of each changed cell, as a literal, by its position.
	newValues map[int]string
}

func newRepairWriter(ctx *sql.Context, repair check.Mending) repairWriter {
	table := repair.Table
	w := repairWriter{
		ctx:         ctx,
		table:       table,
		stored:      repair.Cells,
		seen:        table.ClockRow(table.Zone(ctx), repair.Cells),
		identifying: identifyingColumns(table),
		newValues:   map[int]string{},
	}

	// If one statement changes a cell by which another finds the row, the other must be able to recognize the new
	// value. The new unknowns then get names.
	identifies := func(position int) bool { return slices.Contains(w.identifying, position) }
	needsNames := len(repair.Positions) > 1 && slices.ContainsFunc(repair.Positions, identifies)
	for _, position := range repair.Positions {
		switch {
		case slices.Contains(table.Facts, position):
			w.newValues[position] = "NULL"
		case needsNames:
			w.newValues[position] = "'" + timepoint.Fresh + "_" + unique.Text() + "'"
		default:
			w.newValues[position] = "'" + timepoint.Fresh + "'"
		}
	}
	return w
}

// statement returns the UPDATE of the cell at a position, or the DELETE if that is [check.WholeRow].
func (w repairWriter) statement(changed int) string {
	statement := "DELETE FROM " + quoteName(w.table.Name)
	if changed != check.WholeRow {
		column := quoteName(w.table.Columns[changed].Name)
		statement = "UPDATE " + quoteName(w.table.Name) + " SET " + column + " = " + w.newValues[changed]
	}

	// A cell that another statement changes may have its old value or its new one.
	var conditions, stillOld []string
	for _, position := range w.identifying {
		operand, test := w.oldValueTest(position)
		if newValue, alsoChanged := w.newValues[position]; alsoChanged && position != changed {
			conditions = append(conditions, "("+operand+test+" OR "+operand+" <=> "+newValue+")")
			stillOld = append(stillOld, operand+test)
		} else {
			conditions = append(conditions, operand+test)
		}
	}
	statement += " WHERE " + strings.Join(conditions, " AND ")

	// Among identical rows, FALSE sorts first, so the statement takes the row that the others have begun to change.
	if stillOld != nil {
		statement += " ORDER BY COALESCE(" + strings.Join(stillOld, " AND ") + ", FALSE)"
	}
	if w.table.HasRowIDs() {
		statement += " LIMIT 1"
	}
	return statement
}

// oldValueTest returns the two halves of a condition that a column has its old value, such as "`id`" and " = 7".
func (w repairWriter) oldValueTest(position int) (operand, test string) {
	column, cell := quoteName(w.table.Columns[position].Name), w.seen[position]
	if cell == nil {
		return column, " IS NULL"
	}
	if clock, isTime := cell.(time.Time); isTime && zone.IsMarked(clock) {
		// When the clocks go back a time occurs twice, and a literal would match both instants.
		return "UNIX_TIMESTAMP(" + column + ")", " = " + schema.UnixTimeText(w.stored[position].(time.Time))
	}
	return column, " = " + formatLiteral(w.ctx, w.table.Types[position], cell)
}

func quoteName(name string) string { return sql.DefaultMySQLSchemaFormatter.QuoteIdentifier(name) }

// identifyingColumns returns the positions of the columns that find a row. Those are its primary key if that is unique,
// and otherwise all columns that a literal can equal.
func identifyingColumns(table *schema.Table) (positions []int) {
	for position, column := range table.Columns {
		var identifies bool
		if table.HasRowIDs() {
			typ := table.Types[position]
			identifies = column.Generated == nil && typ != types.Float32 && !types.IsJSON(typ) && !types.IsGeometry(typ)
		} else {
			isColumn := func(part schema.Part) bool { return part.Position == position }
			identifies = slices.ContainsFunc(table.Primary.Parts, isColumn)
		}
		if identifies {
			positions = append(positions, position)
		}
	}
	return positions
}
