package catalog

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// FusedColumns describes the rows of Fuse.
func (g *Grouping) FusedColumns() sql.Schema { return g.columnsAt(g.declared()) }

// Fuse cuts each row at every endpoint of its group. It fails, before any piece, if their order is uncertain.
func (g *Grouping) Fuse(ctx *sql.Context) (iter.Seq2[sql.Row, error], error) {
	groups, err := g.groups(ctx)
	if err != nil {
		return nil, err
	}
	times := g.chronology(ctx)
	// cuts has, for each row of each group, the endpoints from its start to its end.
	cuts := make([][][]*endpoint, len(groups))
	for i, rows := range groups {
		if cuts[i], err = times.cutsOf(rows); err != nil {
			return nil, err
		}
	}
	declared, z := g.declared(), g.table.Zone(ctx)
	return func(yield func(sql.Row, error) bool) {
		for i, rows := range groups {
			for j, row := range rows {
				for k, end := range cuts[i][j][1:] {
					row[g.table.Start], row[g.table.End] = cuts[i][j][k].cell, end.cell
					if !yield(cellsAt(declared, g.table.ClockRow(z, row)), ctx.Err()) {
						return
					}
				}
			}
		}
	}, nil
}

// cutsOf returns, for each row, those endpoints of all the rows that lie from its start to its end.
func (c *chronology) cutsOf(rows []sql.Row) ([][]*endpoint, error) {
	extents, err := c.extents(rows)
	if err != nil {
		return nil, err
	}
	line, err := c.lineUp(extents)
	if err != nil {
		return nil, err
	}
	place := func(sought *endpoint) int {
		at, _ := slices.BinarySearchFunc(line, sought, compareWitnessed)
		return at
	}
	cuts := make([][]*endpoint, len(extents))
	for i, each := range extents {
		cuts[i] = line[place(each.start) : place(each.end)+1]
	}
	return cuts, nil
}

func compareWitnessed(a, b *endpoint) int { return cmp.Compare(a.witnessed, b.witnessed) }

// lineUp returns the endpoints in the order that they have in every world. Of equal ones it keeps a known one, or else
// the first by name. The only candidate is the order in the witness, which is certain if it is for all neighbours.
func (c *chronology) lineUp(extents []extent) ([]*endpoint, error) {
	line := make([]*endpoint, 0, 2*len(extents))
	for _, each := range extents {
		line = append(line, each.start, each.end)
	}
	slices.SortFunc(line, func(a, b *endpoint) int { return cmp.Or(compareWitnessed(a, b), a.Compare(b.Value)) })
	for i, later := range line[1:] {
		earlier, order := line[i], timefact.Less
		if earlier.witnessed == later.witnessed {
			order = timefact.Equal
		}
		if certain, err := c.certainly(earlier, order, later); err != nil {
			return nil, err
		} else if !certain {
			return nil, sqlerr.Violation.New("The pieces of table '%s' depend on the order of %s and %s, which is uncertain: state it as a fact, RESOLVE an unknown, or group by more columns",
				c.rows.table.Name, c.unit.Format(earlier.Value), c.unit.Format(later.Value))
		}
	}
	return slices.CompactFunc(line, func(a, b *endpoint) bool { return a.witnessed == b.witnessed }), nil
}
