package query

import (
	"cmp"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// sampleTime has 1 in each field down to the microseconds. Printed as a column's type, it shows that type's precision.
var sampleTime = time.Date(2000, 1, 1, 1, 1, 1, 111111000, time.UTC)

// datalogTable reads one table for a Datalog program.
type datalogTable struct {
	*datalogDatabase
	table *schema.Table
	// arguments holds the position in the table of each argument of the predicate.
	arguments []int
}

// predicate describes a table to a Datalog program. Its arguments are the visible columns outside the period.
func (d *datalogDatabase) predicate(table *schema.Table) *datalog.Table {
	t := &datalogTable{datalogDatabase: d, table: table}
	hasPeriod := table.Period != nil
	described := &datalog.Table{Name: strings.ToLower(table.Name), HasPeriod: hasPeriod, Scan: t.scan}

	for position, column := range table.Columns {
		// The program takes its unit of time from the period, or if there is none, from every column of times.
		if !hasPeriod || position == table.Start {
			if sample, isTime := t.sampleOf(position); isTime {
				described.Times = append(described.Times, sample)
			}
		}
		inPeriod := hasPeriod && (position == table.Start || position == table.End)
		if !column.System && !column.Invisible && !inPeriod {
			t.arguments = append(t.arguments, position)
			described.Columns = append(described.Columns, strings.ToLower(column.Name))
		}
	}

	for _, key := range table.Keys {
		described.Keys = append(described.Keys, t.lookupArguments(key))
	}
	return described
}

// sampleOf returns the text of a value of the column at a position, if that holds times.
func (t *datalogTable) sampleOf(position int) (sample string, isTime bool) {
	switch typ := t.table.Types[position]; {
	case types.IsTime(typ):
		return check.CellText(t.ctx, typ, sampleTime), true
	case t.table.Columns[position].Type == schema.TimepointType:
		return t.table.Unit.Format(timepoint.Value{}), true
	default:
		return "", false
	}
}

// lookupArguments returns the arguments by which an index can find rows: its leading columns, as far as those can be
// looked up.
func (t *datalogTable) lookupArguments(key *schema.Key) (arguments []int) {
	for _, part := range key.Parts {
		argument := slices.Index(t.arguments, part.Position)
		if argument < 0 || key.Spatial || !canLookUp(part.Type) {
			break
		}
		arguments = append(arguments, argument)
	}
	return arguments
}

// canLookUp reports whether the text of each cell of a type converts back to that cell. A program has only the text.
func canLookUp(typ sql.Type) bool {
	_, isTimepoint := typ.(timepoint.Type)
	return isTimepoint || types.IsInteger(typ) || types.IsDecimal(typ) || types.IsDateType(typ) ||
		types.IsDatetimeType(typ) || types.IsTextOnly(typ) || types.IsEnum(typ)
}

// scan visits the rows whose leading cells in an index have the given values, or all rows if there are no values.
func (t *datalogTable) scan(index int, values []datalog.Datum, visit func(datalog.Row) error) error {
	var key *schema.Key
	if len(values) > 0 {
		key = t.table.Keys[index]
	}
	prefix, possible := t.keyPrefix(key, values)
	if !possible {
		return nil
	}

	sessionZone := t.table.Zone(t.ctx)
	row := datalog.Row{Cells: make([]datalog.Datum, len(t.arguments))}
	return storage.Each(t.view, storage.PrefixSpan(prefix), storage.Ascending, func(entry, value []byte) (bool, error) {
		rowKey, cells, err := t.table.RowAt(t.ctx, t.view, key, entry, value)
		if err != nil {
			return false, err
		}
		cells = t.table.ClockRow(sessionZone, cells)
		if err := t.requireForwardClock(sessionZone, cells); err != nil {
			return false, err
		}

		row.ID = t.rowID(rowKey, cells)
		for i, position := range t.arguments {
			row.Cells[i] = t.datum(position, cells)
		}
		if t.table.Period != nil {
			row.Start, row.End = t.datum(t.table.Start, cells), t.datum(t.table.End, cells)
		}
		return true, cmp.Or(visit(row), t.ctx.Err())
	})
}

// requireForwardClock refuses a row whose period does not end at a later clock time than it starts. That can happen
// when the clocks go back, and a program sees only clock times.
func (t *datalogTable) requireForwardClock(sessionZone *zone.Zone, seen sql.Row) error {
	if !sessionZone.Varies() || t.table.Period == nil || !t.table.Columns[t.table.Start].Instants {
		return nil
	}
	if seen[t.table.Start].(time.Time).Before(seen[t.table.End].(time.Time)) {
		return nil
	}
	return sqlerr.Unsupported.New("The clocks of time zone '%s' go back during %s: set time_zone to an offset",
		sessionZone, check.DescribeRow(t.ctx, t.table, t.table.StoredRow(sessionZone, seen)))
}

// keyPrefix encodes the values as the start of a key. possible is false if a column cannot hold its value, so that no
// row can match.
func (t *datalogTable) keyPrefix(key *schema.Key, values []datalog.Datum) (prefix []byte, possible bool) {
	prefix = t.table.EntriesOf(key).Key()
	for i, value := range values {
		part := key.Parts[i]
		cell, inRange, err := part.Type.Convert(t.ctx, value.Text)
		if err != nil || inRange != sql.InRange {
			return nil, false
		}
		prefix, err = part.Append(t.ctx, prefix, cell)
		if err != nil {
			return nil, false
		}
	}
	return prefix, true
}

// datum returns a cell as a program sees it. Programs compare text, so equal numbers must be printed alike.
func (t *datalogTable) datum(position int, cells sql.Row) datalog.Datum {
	typ, cell := t.table.Types[position], cells[position]
	switch number := reflect.ValueOf(cell); {
	case cell == nil:
		return datalog.Datum{Null: true}
	case number.CanInt() && types.IsInteger(typ):
		return datalog.Datum{Text: strconv.FormatInt(number.Int(), 10)}
	case number.CanUint() && types.IsBit(typ):
		return datalog.Datum{Text: strconv.FormatUint(number.Uint(), 10)}
	case number.CanFloat():
		// Adding 0 turns -0 into 0.
		return datalog.Datum{Text: strconv.FormatFloat(number.Float()+0, 'f', -1, number.Type().Bits())}
	}

	text := check.CellText(t.ctx, typ, cell)
	if (types.IsDecimal(typ) || types.IsTimespan(typ)) && strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	} else if isBytes(typ) && !types.IsJSON(typ) {
		text = fmt.Sprintf("0x%X", text)
	}
	isUnknown := t.table.Columns[position].Type == schema.TimepointType && timepoint.IsUnknown(text)
	return datalog.Datum{Text: text, Unknown: isUnknown}
}

// rowID returns the primary key if that is one integer, and otherwise the row's stored key as a number in base 36.
func (t *datalogTable) rowID(rowKey []byte, cells sql.Row) string {
	if !t.table.HasRowIDs() {
		if parts := t.table.Primary.Parts; len(parts) == 1 && types.IsInteger(parts[0].Type) {
			return t.datum(parts[0].Position, cells).Text
		}
	}
	// The leading 1 keeps apart keys that differ only in their leading zero bytes.
	return new(big.Int).SetBytes(append([]byte{1}, rowKey...)).Text(36)
}
