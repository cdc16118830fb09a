package schema

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Stored rows, keys and defaults hold a TIMESTAMP as an instant in UTC. The SQL engine and the client see it as a clock
// time in the session's zone. This file converts between the two.

const timestampLayout = "2006-01-02 15:04:05.999999"

// IsTimestamp reports whether the column is a TIMESTAMP, whether or not it is marked [Column.Instants].
func (c *Column) IsTimestamp() bool { return strings.HasPrefix(c.Type, "timestamp") }

// IsZoneless reports whether the column is a TIMESTAMP of format 1, which reads as written in every zone.
func (c *Column) IsZoneless() bool { return c.IsTimestamp() && !c.Instants }

// Zone returns the zone in which a session sees the table. It is UTC if no column depends on it.
func (t *Table) Zone(ctx *sql.Context) *zone.Zone {
	if t.Instants == nil {
		return zone.UTC
	}
	return zone.Of(ctx)
}

// ClockRow returns a stored row as a session in some zone sees it. It may return the row itself.
func (t *Table) ClockRow(z *zone.Zone, stored sql.Row) sql.Row {
	return t.convertInstants(z, stored, z.Cell)
}

// StoredRow undoes [Table.ClockRow].
func (t *Table) StoredRow(z *zone.Zone, seen sql.Row) sql.Row {
	return t.convertInstants(z, seen, func(clock time.Time) time.Time {
		instant, _ := z.Instant(clock)
		return instant
	})
}

func (t *Table) convertInstants(z *zone.Zone, row sql.Row, convert func(time.Time) time.Time) sql.Row {
	if z.IsUTC() {
		return row
	}
	row = slices.Clone(row)
	for _, position := range t.Instants {
		if cell, isTime := row[position].(time.Time); isTime {
			row[position] = convert(cell)
		}
	}
	return row
}

// ReadsInstants reports whether a column is generated from a TIMESTAMP that holds instants, directly or through other
// generated columns. Its value then depends on the zone of the session that wrote the row.
func (t *Table) ReadsInstants(position int) bool {
	read, err := t.Formulas[position].Columns()
	return err != nil || slices.ContainsFunc(read, func(source int) bool {
		return t.Columns[source].Instants || source < position && t.ReadsInstants(source)
	})
}

// InTimestampRange reports whether a TIMESTAMP can hold an instant.
func InTimestampRange(instant time.Time) bool {
	return instant.Equal(types.ZeroTime) || types.ValidateTimestamp(instant) != nil
}

// HoldInstants makes a TIMESTAMP column hold instants. Its default is read in the session's zone.
func (c *Column) HoldInstants(ctx *sql.Context) error {
	c.Instants = true
	z := zone.Of(ctx)
	clock, isLiteral := c.literalDefault(ctx)
	if !isLiteral {
		return nil
	}

	instant, exists := z.Instant(clock)
	if !exists || !InTimestampRange(instant) {
		return sqlerr.BadDefault.New("Invalid default value for '%s': no TIMESTAMP reads %s in time zone '%s'",
			c.Name, *c.Default, z)
	}

	if !z.IsUTC() {
		c.Default = new("'" + instant.Format(timestampLayout) + "'")
	}
	return nil
}

// literalDefault returns a default that is a quoted time, other than the zero timestamp.
func (c *Column) literalDefault(ctx *sql.Context) (_ time.Time, exists bool) {
	if c.Default == nil || !strings.HasPrefix(*c.Default, "'") {
		return time.Time{}, false
	}
	value, _, err := zone.ClockType(types.TimestampMaxPrecision).Convert(ctx, strings.Trim(*c.Default, "'"))
	written, isTime := value.(time.Time)
	return written, isTime && err == nil && !written.Equal(types.ZeroTime)
}

// SessionSchema is [Table.SQLSchema] with the defaults of TIMESTAMP columns in the session's zone.
func (t *Table) SessionSchema(ctx *sql.Context) sql.PrimaryKeySchema {
	columns, z := t.SQLSchema(), t.Zone(ctx)
	if z.IsUTC() {
		return columns
	}
	for _, position := range t.Instants {
		// Without a session, the literal is read in UTC.
		if instant, isLiteral := t.Columns[position].literalDefault(nil); isLiteral {
			columns.Schema[position].Default = sql.NewUnresolvedColumnDefaultValue(defaultIn(z, instant))
		}
	}
	return columns
}

// defaultIn returns the SQL text of a default for a session in some zone. That is a literal, unless the clock time is
// ambiguous in the zone, or outside the range that the SQL engine accepts for a TIMESTAMP literal.
func defaultIn(z *zone.Zone, instant time.Time) string {
	clock := z.Clock(instant)
	if zone.IsMarked(clock) || !InTimestampRange(clock) {
		return "(FROM_UNIXTIME(" + UnixTimeText(instant) + "))"
	}
	return "'" + clock.Format(timestampLayout) + "'"
}

// UnixTimeText formats an instant as the number of seconds since 1970.
func UnixTimeText(instant time.Time) string {
	return fmt.Sprint(instant.Unix()) + instant.Format(".999999")
}
