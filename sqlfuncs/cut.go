package sqlfuncs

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

// portion is a FOR PORTION OF. Where it has two of something, the first is at the start and the second at the end.
type portion struct {
	period  string
	deletes bool
	runner  sql.StatementRunner
	table   *catalog.Table
	columns sql.Schema
	// ends are the positions of the period's columns. unit is Unstated unless they are TIMEPOINTs.
	ends [2]int
	unit timepoint.Unit
	// zone is that of the period's cells. They are ordered by their instants in it.
	zone *zone.Zone

	// The rest is of one execution. cuts is nil until a row passes the filter, and empty if a cut is NULL.
	point catalog.ReadPoint
	cuts  []cut
	// outside holds the endpoints of overlapped rows that lie beyond the cut on their side.
	outside [2]map[timepoint.Value]bool
}

// cut is one end of the portion.
type cut struct {
	cell any
	timepoint.Value
	// fresh marks an unknown that no row mentions.
	fresh bool
}

func (p *portion) attach(ctx *sql.Context, table *catalog.Table) error {
	if table == nil {
		return sqlerr.NoSuchPeriod.New("Period `%s` is not found in table", sqlerr.Excerpt(p.period))
	}
	period, has := table.Period()
	if !has || !strings.EqualFold(period.Name, p.period) {
		return sqlerr.NoSuchPeriod.New("Period `%s` is not found in table '%s'", sqlerr.Excerpt(p.period), table.Name())
	}
	p.table, p.columns = table, table.Schema(ctx)
	p.ends = [2]int{p.columns.IndexOfColName(period.Start), p.columns.IndexOfColName(period.End)}
	if typ, is := p.columns[p.ends[0]].Type.(timepoint.Type); is {
		p.unit = typ.Unit
	}
	p.zone = zone.UTC
	if table.PeriodHoldsInstants() {
		p.zone = zone.Of(ctx)
	}
	table.AfterOverwrite(p.insertPieces)
	return p.requirePlainDeletes(ctx)
}

func (p *portion) database() string { return p.columns[0].DatabaseSource }

func (p *portion) begin(ctx *sql.Context) (err error) {
	p.cuts, p.outside = nil, [2]map[timepoint.Value]bool{{}, {}}
	p.point, err = catalog.Now(ctx)
	return err
}

func (p *portion) readCuts(ctx *sql.Context, values sql.Row) (err error) {
	p.cuts = make([]cut, len(values))
	for side, value := range values {
		switch {
		case value == nil && p.unit == timepoint.Unstated:
			p.cuts = p.cuts[:0]
			return nil
		case value == nil:
			return sqlerr.NullValue.New("A cut of FOR PORTION OF cannot be null. Write '?' if nobody knows when, or 'infinity' or '-infinity' for an open end")
		case p.unit == timepoint.Unstated:
			p.cuts[side], err = p.plainCut(ctx, zone.ClockType(p.columns[p.ends[side]].Type), value)
		default:
			p.cuts[side], err = p.timepointCut(ctx, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// plainCut reads a cut of a period of dates. An infinity has no cell, and needs none as it splits no row.
func (p *portion) plainCut(ctx *sql.Context, typ sql.Type, raw any) (c cut, err error) {
	if c.Value, err = timepoint.Microsecond.Read(ctx, raw); err != nil || c.Kind == timepoint.Infinity || c.Kind == timepoint.MinusInfinity {
		return c, err
	} else if c.Kind == timepoint.Unknown || types.IsDateType(typ) && !timepoint.Day.Whole(c.Value) {
		return c, sqlerr.BadValue.New("The cut '%s' does not fit a period of %s: make its columns TIMEPOINT, of a unit that holds it",
			timepoint.Second.Format(c.Value), strings.ToUpper(typ.String()))
	}
	// Reading the value has dropped what tells apart the two instants of a repeated time.
	clock, isTime := raw.(time.Time)
	if !isTime {
		clock = c.Time()
	}
	if written, isText := raw.(string); isText {
		if instant, hasOffset := zone.ParseInstant(written); hasOffset {
			clock = zone.Of(ctx).Clock(instant)
		}
	}
	if c.cell, _, err = typ.Convert(ctx, clock); err == nil {
		c.Value, err = timepoint.Microsecond.Read(ctx, p.stored(c.cell))
	}
	return c, err
}

// stored returns an endpoint as the table stores it.
func (p *portion) stored(cell any) any {
	if clock, isTime := cell.(time.Time); isTime {
		cell, _ = p.zone.Instant(clock)
	}
	return cell
}

func (p *portion) timepointCut(ctx *sql.Context, raw any) (c cut, err error) {
	cell, err := timepoint.Type{Unit: p.unit}.Cell(ctx, raw)
	if err != nil {
		return c, err
	} else if c.Value, err = p.unit.Parse(ctx, cell); err != nil {
		return c, err
	}
	written, _ := raw.(string)
	if c.cell, c.fresh = cell, strings.TrimSpace(written) == timepoint.Fresh; c.Kind == timepoint.Unknown && !c.fresh {
		mentioned, err := catalog.IsMentioned(ctx, p.database(), c.Name)
		c.fresh = !mentioned
		return c, err
	}
	return c, nil
}

// valueOf reads a stored endpoint, which cannot fail.
func (p *portion) valueOf(cell any) timepoint.Value {
	value, _ := p.unit.Read(context.Background(), p.stored(cell))
	return value
}

// splits reports whether a row that the portion overlaps goes on beyond it, given its endpoint on that side.
func (p *portion) splits(side int, cell any) bool { return p.outside[side][p.valueOf(cell)] }
