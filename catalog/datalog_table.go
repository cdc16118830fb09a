package catalog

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

// sampleTime shows, when printed, how fine a type is.
var sampleTime = time.Date(2000, 1, 1, 1, 1, 1, 111111000, time.UTC)

// predicateTable reads a table for a Datalog program.
type predicateTable struct {
	*predicates
	table *schema.Table
	// positions are those of the predicate's columns, and keys those that it may look up by.
	positions []int
	keys      []*schema.Key
}

func (s *predicates) predicate(table *schema.Table) *datalog.Table {
	t := &predicateTable{predicates: s, table: table}
	described := &datalog.Table{Name: strings.ToLower(table.Name), HasPeriod: table.Period != nil, Scan: t.scan}
	for position, column := range table.Columns {
		typ := table.Types[position]
		if counts := table.Period == nil || position == table.Start; counts && types.IsTime(typ) {
			described.Times = append(described.Times, check.CellText(s.ctx, typ, sampleTime))
		} else if counts && column.Type == schema.TimepointType {
			described.Times = append(described.Times, table.Unit.Format(timepoint.Value{}))
		}
		if !column.System && !column.Invisible && (table.Period == nil || position != table.Start && position != table.End) {
			t.positions, described.Columns = append(t.positions, position), append(described.Columns, strings.ToLower(column.Name))
		}
	}
	for _, key := range table.Keys {
		var columns []int
		for _, part := range key.Parts {
			column := slices.Index(t.positions, part.Position)
			if column < 0 || key.Spatial || !canProbe(part.Type) {
				break
			}
			columns = append(columns, column)
		}
		t.keys, described.Keys = append(t.keys, key), append(described.Keys, columns)
	}
	return described
}

// canProbe reports whether the text of each cell of a type converts back to that cell.
func canProbe(typ sql.Type) bool {
	_, isTimepoint := typ.(timepoint.Type)
	return isTimepoint || types.IsInteger(typ) || types.IsDecimal(typ) || types.IsDateType(typ) || types.IsDatetimeType(typ) || types.IsTextOnly(typ) || types.IsEnum(typ)
}

func (t *predicateTable) scan(index int, values []datalog.Datum, visit func(datalog.Row) error) error {
	var key *schema.Key
	if len(values) > 0 {
		key = t.keys[index]
	}
	prefix, possible := t.prefix(key, values)
	if !possible {
		return nil
	}
	z := t.table.Zone(t.ctx)
	row := datalog.Row{Cells: make([]datalog.Datum, len(t.positions))}
	return storage.Each(t.view, storage.PrefixSpan(prefix), storage.Ascending, func(entry, value []byte) (bool, error) {
		rowKey, cells, err := t.table.RowAt(t.ctx, t.view, key, entry, value)
		if err != nil {
			return false, err
		}
		cells = t.table.ClockRow(z, cells)
		if err := t.requireForwardClock(z, cells); err != nil {
			return false, err
		}
		for i, position := range t.positions {
			row.Cells[i] = t.datum(position, cells)
		}
		if row.ID = t.rowID(rowKey, cells); t.table.Period != nil {
			row.Start, row.End = t.datum(t.table.Start, cells), t.datum(t.table.End, cells)
		}
		return true, cmp.Or(visit(row), t.ctx.Err())
	})
}

// requireForwardClock refuses a row whose period ends at an earlier clock time than it starts.
func (t *predicateTable) requireForwardClock(z *zone.Zone, seen sql.Row) error {
	if !z.Varies() || t.table.Period == nil || !t.table.Columns[t.table.Start].Instants {
		return nil
	}
	if seen[t.table.Start].(time.Time).Before(seen[t.table.End].(time.Time)) {
		return nil
	}
	return sqlerr.Unsupported.New("The clocks of time zone '%s' go back during %s: set time_zone to an offset",
		z, check.DescribeRow(t.ctx, t.table, t.table.StoredRow(z, seen)))
}

// prefix finds none for a value that its column cannot hold.
func (t *predicateTable) prefix(key *schema.Key, values []datalog.Datum) (prefix []byte, possible bool) {
	prefix = t.table.EntriesOf(key).Key()
	for i, value := range values {
		part := key.Parts[i]
		cell, inRange, err := part.Type.Convert(t.ctx, value.Text)
		if err != nil || inRange != sql.InRange {
			return nil, false
		} else if prefix, err = part.Append(t.ctx, prefix, cell); err != nil {
			return nil, false
		}
	}
	return prefix, true
}

func (t *predicateTable) datum(position int, cells sql.Row) datalog.Datum {
	typ, cell := t.table.Types[position], cells[position]
	if cell == nil {
		return datalog.Datum{Null: true}
	} else if number := reflect.ValueOf(cell); number.CanInt() && types.IsInteger(typ) {
		return datalog.Datum{Text: strconv.FormatInt(number.Int(), 10)}
	} else if number.CanUint() && types.IsBit(typ) {
		return datalog.Datum{Text: strconv.FormatUint(number.Uint(), 10)}
	} else if number.CanFloat() {
		return datalog.Datum{Text: strconv.FormatFloat(number.Float()+0, 'f', -1, number.Type().Bits())}
	}
	text := check.CellText(t.ctx, typ, cell)
	if (types.IsDecimal(typ) || types.IsTimespan(typ)) && strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	} else if isBytes(typ) && !types.IsJSON(typ) {
		text = fmt.Sprintf("0x%X", text)
	}
	return datalog.Datum{Text: text, Unknown: t.table.Columns[position].Type == schema.TimepointType && timepoint.IsUnknown(text)}
}

// rowID is the primary key if that is one integer, and otherwise spells the key that the row is stored under.
func (t *predicateTable) rowID(rowKey []byte, cells sql.Row) string {
	if primary := t.table.Primary; !t.table.HasRowIDs() && len(primary.Parts) == 1 && types.IsInteger(primary.Parts[0].Type) {
		return t.datum(primary.Parts[0].Position, cells).Text
	}
	return new(big.Int).SetBytes(append([]byte{1}, rowKey...)).Text(36)
}
