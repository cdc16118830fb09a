package catalog

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

const (
	atMost  = timefact.Less | timefact.Equal
	atLeast = timefact.Greater | timefact.Equal
)

// PackedColumns describes the rows of Pack.
func (g *Grouping) PackedColumns() sql.Schema {
	return g.columnsAt(slices.Concat(g.by, []int{g.table.Start, g.table.End}))
}

// Pack joins the periods of each group where they certainly meet or overlap, and the outer endpoints are certain.
func (g *Grouping) Pack(ctx *sql.Context) (packed []sql.Row, _ error) {
	groups, err := g.groups(ctx)
	if err != nil {
		return nil, err
	}
	times, z := g.chronology(ctx), g.table.Zone(ctx)
	shown := slices.Concat(g.by, []int{g.table.Start, g.table.End})
	for _, rows := range groups {
		extents, err := times.extents(rows)
		if err == nil {
			extents, err = times.pack(extents)
		}
		if err != nil {
			return nil, err
		}
		row := slices.MinFunc(rows, g.compareSpellings)
		for _, each := range extents {
			row[g.table.Start], row[g.table.End] = each.start.cell, each.end.cell
			packed = append(packed, cellsAt(shown, g.table.ClockRow(z, row)))
		}
	}
	return packed, nil
}

// compareSpellings orders the rows of a group by the bytes of the text that their collations take as equal.
func (g *Grouping) compareSpellings(a, b sql.Row) int {
	for _, position := range g.by {
		left, _ := a[position].(string)
		if right, _ := b[position].(string); left != right {
			return cmp.Compare(left, right)
		}
	}
	return 0
}

// compareCells orders extents by what is written in them, whatever the order of the rows and whatever the witness.
func compareCells(a, b extent) int {
	return cmp.Or(a.start.Compare(b.start.Value), a.end.Compare(b.end.Value))
}

// pack joins extents until no two can be joined. One join may rule out another, so every choice follows compareCells.
func (c *chronology) pack(extents []extent) ([]extent, error) {
	known, open := joinKnown(extents)
	if len(open) == 0 {
		return known, nil
	}
	extents = slices.Concat(known, open)
	for before := 0; len(extents) != before; {
		before = len(extents)
		slices.SortFunc(extents, compareCells)
		chains, err := c.chains(extents)
		if err != nil {
			return nil, err
		}
		extents = nil
		for _, chain := range chains {
			joined, err := c.joinChain(chain)
			if err != nil {
				return nil, err
			}
			extents = append(extents, joined...)
		}
	}
	return extents, nil
}

// joinKnown packs the extents without unknowns, and sets the others aside.
func joinKnown(extents []extent) (known, open []extent) {
	slices.SortFunc(extents, compareCells)
	for _, each := range extents {
		switch last := len(known) - 1; {
		case each.start.isUnknown() || each.end.isUnknown():
			open = append(open, each)
		case last < 0 || known[last].end.witnessed < each.start.witnessed:
			known = append(known, each)
		case known[last].end.witnessed < each.end.witnessed:
			known[last].end = each.end
		}
	}
	return known, open
}

// chains divides extents into the sets that are linked by certainly meeting or overlapping. Each keeps their order.
func (c *chronology) chains(extents []extent) (chains [][]extent, _ error) {
	linked := newPartition(len(extents))
	err := c.eachCandidatePair(extents, func(i, j int) error {
		if linked.first(i) == linked.first(j) {
			return nil
		}
		touch, err := c.touch(extents[i], extents[j])
		if touch {
			linked.unite(i, j)
		}
		return err
	})
	byFirst := make([][]extent, len(extents))
	for i, each := range extents {
		byFirst[linked.first(i)] = append(byFirst[linked.first(i)], each)
	}
	return slices.DeleteFunc(byFirst, func(chain []extent) bool { return chain == nil }), err
}

// joinChain joins a whole chain if its outer endpoints are certain, and else each extent with its first partner.
func (c *chronology) joinChain(chain []extent) (joined []extent, _ error) {
	if whole, certain, err := c.hull(chain...); certain || err != nil {
		return []extent{whole}, err
	}
	partners, err := c.firstPartners(chain)
	if err != nil {
		return nil, err
	}
	sets := newPartition(len(chain))
	for i, partner := range partners {
		if partner == len(chain) || sets.first(i) == sets.first(partner) {
			continue
		}
		// Either may have grown since they were matched.
		if both, certain, err := c.hull(chain[sets.first(i)], chain[sets.first(partner)]); err != nil {
			return nil, err
		} else if certain {
			sets.unite(i, partner)
			chain[sets.first(i)] = both
		}
	}
	for i, each := range chain {
		if sets.first(i) == i {
			joined = append(joined, each)
		}
	}
	return joined, nil
}

// firstPartners returns, for each extent, the index of the first that it can be joined with, or else their number.
func (c *chronology) firstPartners(extents []extent) ([]int, error) {
	partners := slices.Repeat([]int{len(extents)}, len(extents))
	return partners, c.eachCandidatePair(extents, func(i, j int) error {
		if partners[i] < j && partners[j] < i {
			return nil
		} else if touch, err := c.touch(extents[i], extents[j]); !touch {
			return err
		}
		_, certain, err := c.hull(extents[i], extents[j])
		if certain {
			partners[i], partners[j] = min(partners[i], j), min(partners[j], i)
		}
		return err
	})
}

// eachCandidatePair visits the indexes of the extents that meet or overlap in the witness. No others do so certainly.
func (c *chronology) eachCandidatePair(extents []extent, visit func(i, j int) error) error {
	byStart := indexes(len(extents))
	slices.SortFunc(byStart, func(i, j int) int { return compareWitnessed(extents[i].start, extents[j].start) })
	for at, i := range byStart {
		for _, j := range byStart[at+1:] {
			if extents[j].start.witnessed > extents[i].end.witnessed {
				break
			} else if err := visit(i, j); err != nil {
				return err
			}
		}
		if err := c.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// touch reports whether two extents certainly meet or overlap.
func (c *chronology) touch(a, b extent) (bool, error) {
	if certain, err := c.certainly(b.start, atMost, a.end); !certain {
		return false, err
	}
	return c.certainly(a.start, atMost, b.end)
}

// hull returns the extent from the least start to the greatest end, if the same two are so in every world.
func (c *chronology) hull(extents ...extent) (whole extent, certain bool, err error) {
	starts, ends := make([]*endpoint, len(extents)), make([]*endpoint, len(extents))
	for i, each := range extents {
		starts[i], ends[i] = each.start, each.end
	}
	if whole.start, err = c.outermost(starts, atMost); whole.start != nil {
		whole.end, err = c.outermost(ends, atLeast)
	}
	return whole, whole.end != nil, err
}

// outermost returns the endpoint that certainly lies in an order to all, or nil. Of equal ones it takes a known one, or
// else the first by name.
func (c *chronology) outermost(endpoints []*endpoint, order timefact.Order) (*endpoint, error) {
	outer := slices.MinFunc(endpoints, compareWitnessed)
	if order == atLeast {
		outer = slices.MaxFunc(endpoints, compareWitnessed)
	}
	candidates := slices.DeleteFunc(slices.Clone(endpoints), func(e *endpoint) bool { return e.witnessed != outer.witnessed })
	// From last to first, so that an endpoint gives way to an equal one that is preferred.
	slices.SortFunc(candidates, func(a, b *endpoint) int { return b.Compare(a.Value) })
	outer = candidates[0]
	for _, candidate := range candidates[1:] {
		if beyond, err := c.certainly(candidate, order, outer); err != nil {
			return nil, err
		} else if beyond {
			outer = candidate
		}
	}
	for _, other := range endpoints {
		if certain, err := c.certainly(outer, order, other); !certain {
			return nil, err
		}
	}
	return outer, nil
}
