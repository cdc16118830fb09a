package query

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// FusedColumns describes the rows of Fuse.
func (g *Grouping) FusedColumns() sql.Schema { return g.columnsAt(g.declaredColumns()) }

// Fuse cuts each row into pieces at every endpoint of its group, so that any two pieces of a group have equal or
// disjoint periods. If the order of a group's endpoints is uncertain, it fails before it yields any piece.
func (g *Grouping) Fuse(ctx *sql.Context) (iter.Seq2[sql.Row, error], error) {
	groups, err := g.readGroups(ctx)
	if err != nil {
		return nil, err
	}
	order := g.newEndpointOrder(ctx)
	// cuts has, for each row of each group, the endpoints from its start to its end.
	cuts := make([][][]*endpoint, len(groups))
	for i, rows := range groups {
		cuts[i], err = order.cutsOf(rows)
		if err != nil {
			return nil, err
		}
	}

	shown, sessionZone := g.declaredColumns(), g.table.Zone(ctx)
	return func(yield func(sql.Row, error) bool) {
		for i, rows := range groups {
			for j, row := range rows {
				endpoints := cuts[i][j]
				for k := 1; k < len(endpoints); k++ {
					row[g.table.Start], row[g.table.End] = endpoints[k-1].cell, endpoints[k].cell
					if !yield(cellsAt(shown, g.table.ClockRow(sessionZone, row)), ctx.Err()) {
						return
					}
				}
			}
		}
	}, nil
}

// cutsOf returns, for each row of a group, the endpoints of the group that lie from the row's start to its end.
func (o *endpointOrder) cutsOf(rows []sql.Row) ([][]*endpoint, error) {
	periods, err := o.periodsOf(rows)
	if err != nil {
		return nil, err
	}
	sorted, err := o.sortEndpoints(periods)
	if err != nil {
		return nil, err
	}

	indexOf := func(sought *endpoint) int {
		index, _ := slices.BinarySearchFunc(sorted, sought, compareInWitness)
		return index
	}
	cuts := make([][]*endpoint, len(periods))
	for i, p := range periods {
		cuts[i] = sorted[indexOf(p.start) : indexOf(p.end)+1]
	}
	return cuts, nil
}

// sortEndpoints returns the distinct endpoints in the order that they have in every world, or fails if there is no such
// order. Of equal endpoints it keeps a known one, or else the first by name.
//
// Such an order can only be the one in the witness, and that is certain if it is certain for each pair of neighbours.
func (o *endpointOrder) sortEndpoints(periods []period) ([]*endpoint, error) {
	sorted := make([]*endpoint, 0, 2*len(periods))
	for _, p := range periods {
		sorted = append(sorted, p.start, p.end)
	}
	slices.SortFunc(sorted, func(a, b *endpoint) int { return cmp.Or(compareInWitness(a, b), a.Compare(b.Value)) })

	for i := 1; i < len(sorted); i++ {
		earlier, later := sorted[i-1], sorted[i]
		order := timefact.Less
		if earlier.inWitness == later.inWitness {
			order = timefact.Equal
		}
		certain, err := o.certainly(earlier, order, later)
		if err != nil {
			return nil, err
		}
		if !certain {
			return nil, sqlerr.Violation.New("The pieces of table '%s' depend on the order of %s and %s, "+
				"which is uncertain: state it as a fact, RESOLVE an unknown, or group by more columns",
				o.table.Name, o.unit.Format(earlier.Value), o.unit.Format(later.Value))
		}
	}
	return slices.CompactFunc(sorted, func(a, b *endpoint) bool { return a.inWitness == b.inWitness }), nil
}
