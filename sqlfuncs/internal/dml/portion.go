package dml

import (
	"context"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// The two sides of a period or a portion. They index the pairs in [portion].
const (
	startSide = 0
	endSide   = 1
)

// portion is the state of one FOR PORTION OF clause.
type portion struct {
	period   string
	isDelete bool
	// runner runs the INSERTs of the pieces.
	runner  sql.StatementRunner
	table   *catalog.Table
	columns sql.Schema
	// endpoints holds the positions of the period's two columns.
	endpoints [2]int
	// unit is Unstated unless those columns are TIMEPOINTs.
	unit timepoint.Unit
	// zone is the time zone of their values. Endpoints are ordered by their instants, not by their clock times.
	zone *zone.Zone

	// The remaining fields are reset for each execution.
	readPoint catalog.ReadPoint
	// cuts is nil until a row passes the filter, and is empty if a cut is NULL. Otherwise it has one cut for each side.
	cuts []cut
	// outside holds, for each side, the endpoints of overlapped rows that lie beyond the cut on that side.
	outside [2]map[timepoint.Value]bool
}

// cut is one end of the portion.
type cut struct {
	timepoint.Value
	// cell is the value as it is written to a row.
	cell any
	// isNew marks an unknown that no row mentions yet. Such a cut is taken to lie inside every row that is changed.
	isNew bool
}

// attach binds the portion to the table that its statement writes, which is nil if it is not one of the catalog's.
func (p *portion) attach(ctx *sql.Context, table *catalog.Table) error {
	if table == nil {
		return sqlerr.NoSuchPeriod.New("Period `%s` is not found in table", sqlerr.Excerpt(p.period))
	}
	period, hasPeriod := table.Period()
	if !hasPeriod || !strings.EqualFold(period.Name, p.period) {
		return sqlerr.NoSuchPeriod.New("Period `%s` is not found in table '%s'", sqlerr.Excerpt(p.period), table.Name())
	}

	p.table = table
	p.columns = table.Schema(ctx)
	p.endpoints = [2]int{p.columns.IndexOfColName(period.Start), p.columns.IndexOfColName(period.End)}
	if typ, isTimepoint := p.columns[p.endpoints[startSide]].Type.(timepoint.Type); isTimepoint {
		p.unit = typ.Unit
	}
	p.zone = zone.UTC
	if table.PeriodHoldsInstants() {
		p.zone = zone.Of(ctx)
	}

	table.AfterOverwrite(p.insertPieces)
	return p.refuseOrdinaryForeignKeys(ctx)
}

func (p *portion) database() string { return p.columns[0].DatabaseSource }

// beginExecution resets the state of an execution. A statement in a trigger runs once for each firing.
func (p *portion) beginExecution(ctx *sql.Context) (err error) {
	p.cuts = nil
	p.outside = [2]map[timepoint.Value]bool{{}, {}}
	p.readPoint, err = catalog.Now(ctx)
	return err
}

// readCuts sets the cuts from the values of the FROM and TO expressions.
func (p *portion) readCuts(ctx *sql.Context, values sql.Row) (err error) {
	p.cuts = make([]cut, len(values))
	for side, value := range values {
		switch {
		case value == nil && p.unit == timepoint.Unstated:
			p.cuts = p.cuts[:0]
			return nil
		case value == nil:
			return sqlerr.NullValue.New("A cut of FOR PORTION OF cannot be null. " +
				"Write '?' if nobody knows when, or 'infinity' or '-infinity' for an open end")
		case p.unit == timepoint.Unstated:
			p.cuts[side], err = p.readDateCut(ctx, zone.ClockType(p.columns[p.endpoints[side]].Type), value)
		default:
			p.cuts[side], err = p.readTimepointCut(ctx, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readDateCut reads a cut of a period whose columns have an ordinary date type.
func (p *portion) readDateCut(ctx *sql.Context, typ sql.Type, raw any) (cut, error) {
	value, err := timepoint.Microsecond.Read(ctx, raw)
	if err != nil {
		return cut{}, err
	}
	if value.Kind == timepoint.Infinity || value.Kind == timepoint.MinusInfinity {
		// An infinity splits no row, so it needs no cell.
		return cut{Value: value}, nil
	}
	if value.Kind == timepoint.Unknown || types.IsDateType(typ) && !timepoint.Day.Whole(value) {
		return cut{}, sqlerr.BadValue.New(
			"The cut '%s' does not fit a period of %s: make its columns TIMEPOINT, of a unit that holds it",
			timepoint.Second.Format(value), strings.ToUpper(typ.String()))
	}

	cell, _, err := typ.Convert(ctx, clockTime(ctx, raw, value))
	if err != nil {
		return cut{}, err
	}
	value, err = timepoint.Microsecond.Read(ctx, p.toInstant(cell))
	return cut{Value: value, cell: cell}, err
}

// clockTime returns a known cut as a clock time in the session's zone. It prefers the raw value to the parsed one,
// which has lost what tells apart the two instants of a repeated clock time.
func clockTime(ctx *sql.Context, raw any, parsed timepoint.Value) time.Time {
	switch raw := raw.(type) {
	case time.Time:
		return raw
	case string:
		if instant, hasOffset := zone.ParseInstant(raw); hasOffset {
			return zone.Of(ctx).Clock(instant)
		}
	}
	return parsed.Time()
}

// readTimepointCut reads a cut of a period whose columns are TIMEPOINTs.
func (p *portion) readTimepointCut(ctx *sql.Context, raw any) (cut, error) {
	cell, err := timepoint.Type{Unit: p.unit}.Cell(ctx, raw)
	if err != nil {
		return cut{}, err
	}
	value, err := p.unit.Parse(ctx, cell)
	if err != nil {
		return cut{}, err
	}

	written, _ := raw.(string)
	isNew := strings.TrimSpace(written) == timepoint.Fresh
	if value.Kind == timepoint.Unknown && !isNew {
		mentioned, err := catalog.IsMentioned(ctx, p.database(), value.Name)
		if err != nil {
			return cut{}, err
		}
		isNew = !mentioned
	}
	return cut{Value: value, cell: cell, isNew: isNew}, nil
}

// toInstant converts an endpoint that is a clock time to the instant that the table stores.
func (p *portion) toInstant(endpoint any) any {
	if clock, isTime := endpoint.(time.Time); isTime {
		endpoint, _ = p.zone.Instant(clock)
	}
	return endpoint
}

// readEndpoint reads an endpoint of a stored row, which is always valid.
func (p *portion) readEndpoint(endpoint any) timepoint.Value {
	value, _ := p.unit.Read(context.Background(), p.toInstant(endpoint))
	return value
}

// isOutside reports whether an endpoint of an overlapped row lies beyond the cut on its side.
func (p *portion) isOutside(side int, endpoint any) bool {
	return p.outside[side][p.readEndpoint(endpoint)]
}
