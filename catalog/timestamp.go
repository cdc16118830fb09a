package catalog

import (
	"fmt"
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/notice"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// A TIMESTAMP is stored as an instant, in UTC. The SQL engine sees its clock time: what the clocks of the session's
// time zone show at that instant. When the clocks go forward they skip some clock times, and when they go back they
// repeat some, so that one clock time stands for two instants. A zoneless TIMESTAMP is a column from stored
// format 1, which reads the same in every zone.

// These are MySQL's numbers for the warnings about a TIMESTAMP that was adjusted.
const (
	warnOutOfRange  = 1264
	warnSkippedTime = 1299
)

// timeZoneVariable returns the variable time_zone with a check of its value. The SQL engine's own would accept any
// offset, and the empty name.
func timeZoneVariable() sql.SystemVariable {
	stock, _, _ := sql.SystemVariables.GetGlobal(zone.Variable)
	checked := *stock.(*sql.MysqlSystemVariable)
	checked.NotifyChanged = func(_ *sql.Context, _ sql.SystemVariableScope, value sql.SystemVarValue) error {
		if _, exists := zone.Named(fmt.Sprint(value.Val)); !exists {
			return sql.ErrInvalidTimeZone.New(value.Val)
		}
		return nil
	}
	return &checked
}

// PeriodHoldsInstants reports whether the table's period is of TIMESTAMP columns that follow the session's zone.
func (t *Table) PeriodHoldsInstants() bool {
	return t.desc.Period != nil && t.desc.Columns[t.desc.Start].Instants
}

// storeTimestamps turns the clock times of a new row into instants. Where it stores another time than the given one,
// it also changes given, which AFTER triggers and RETURNING read. old is nil for an insertion.
func (e *editor) storeTimestamps(ctx *sql.Context, row, given, old sql.Row) error {
	sessionZone := e.desc.Zone(ctx)
	for _, position := range e.desc.Timestamps {
		clock, isTime := row[position].(time.Time)
		if !isTime {
			continue
		}
		z := zone.UTC
		if e.desc.Columns[position].Instants {
			z = sessionZone
		}
		instant, err := e.instantOf(ctx, z, position, clock)
		if err != nil {
			return err
		}
		// A client that writes back the repeated time that it read does not mean to move it.
		if old != nil && !zone.IsMarked(clock) {
			if kept, isTime := old[position].(time.Time); isTime && z.Clock(kept).Equal(clock) {
				instant = kept
			}
		}
		row[position], given[position] = instant, z.Cell(instant)
	}
	return nil
}

// instantOf returns the instant of a clock time. If the zone skips that time or a TIMESTAMP cannot hold it, instantOf
// fails, or adjusts it with a warning where IGNORE or the SQL mode allows that.
func (e *editor) instantOf(ctx *sql.Context, z *zone.Zone, position int, clock time.Time) (time.Time, error) {
	instant, exists := z.Instant(clock)
	inRange := schema.InTimestampRange(instant)
	if exists && inRange {
		return instant, nil
	}
	column, text := e.desc.Columns[position].Name, check.CellText(ctx, e.desc.Types[position], clock)
	switch {
	case !inRange && e.ignores:
		ctx.Warn(warnOutOfRange, "Out of range value '%s' for column '%s'", text, column)
		return types.ZeroTime, nil
	case !inRange:
		return instant, sqlerr.BadValue.New("Incorrect datetime value: '%s' for column '%s': "+
			"a TIMESTAMP lies from 1970-01-01 00:00:01 to 2038-01-19 03:14:07 UTC", text, column)
	case e.ignores || !sql.LoadSqlMode(ctx).Strict():
		ctx.Warn(warnSkippedTime, "Invalid TIMESTAMP value '%s' in column '%s'", text, column)
		return instant, nil
	default:
		return instant, sqlerr.BadValue.New(
			"Incorrect datetime value: '%s' for column '%s': the clocks of time zone '%s' skip it", text, column, z)
	}
}

// instantRange returns a range of instants that holds all those whose clock times are in a range. For a foreign key,
// which must tell apart the two instants of a repeated time, it holds only the instant meant.
func (t *Table) instantRange(ctx *sql.Context, key *schema.Key, clocks sql.MySQLRange) sql.MySQLRange {
	z := t.desc.Zone(ctx)
	if z.IsUTC() {
		return clocks
	}
	instants := slices.Clone(clocks)
	for i, part := range key.Parts[:min(len(key.Parts), len(clocks))] {
		if !t.desc.Columns[part.Position].Instants {
			continue
		}
		if earliest, _, bounded := t.instantsAt(ctx, z, clocks[i].LowerBound); bounded {
			instants[i].LowerBound = sql.Below{Key: earliest, Typ: clocks[i].Typ}
		}
		if _, latest, bounded := t.instantsAt(ctx, z, clocks[i].UpperBound); bounded {
			instants[i].UpperBound = sql.Above{Key: latest, Typ: clocks[i].Typ}
		}
	}
	return instants
}

// instantsAt returns the earliest and the latest instant that the clock time of a bound may stand for.
func (t *Table) instantsAt(
	ctx *sql.Context, z *zone.Zone, bound sql.MySQLRangeCut,
) (earliest, latest time.Time, bounded bool) {
	if !sql.MySQLRangeCutIsBinding(bound) {
		return time.Time{}, time.Time{}, false
	}
	cell, fits := boundAsCell(ctx, zone.ClockType(types.TimestampMaxPrecision), sql.GetMySQLRangeCutKey(bound))
	clock, isTime := cell.(time.Time)
	earliest, latest, _ = z.Instants(clock)
	if t.forForeignKey {
		earliest, _ = z.Instant(clock)
		latest = earliest
	}
	return earliest, latest, fits && isTime
}

// mixesTimestamps reports whether a foreign key looks for a value of another type in a TIMESTAMP column. That matches
// no row, as in InnoDB, and as in the SQL engine for the other types of time.
func mixesTimestamps(key *schema.Key, wanted sql.MySQLRange) bool {
	for i, part := range key.Parts[:min(len(key.Parts), len(wanted))] {
		if types.IsTimestampType(part.Type) && sql.MySQLRangeCutIsBinding(wanted[i].LowerBound) &&
			!part.Type.Equals(wanted[i].Typ) {
			return true
		}
	}
	return false
}

// noteZoneless sends a notice for each zoneless TIMESTAMP column of a table.
func noteZoneless(ctx *sql.Context, table *schema.Table) {
	const form = "%s.%s: TIMESTAMP column %s is of format 1, and reads as written in every zone. " +
		"To convert it, set time_zone to the zone of its values, and restate it with ALTER TABLE ... MODIFY."
	for _, column := range table.Columns {
		if column.IsZoneless() {
			notice.Send(ctx, fmt.Sprintf(form, table.Database, table.Name, column.Name))
		}
	}
}
