package query

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// Two periods touch if they meet or overlap. PACK joins periods that touch in every world, provided that the union has
// the same two endpoints in every world, so that a row can state it. A chain is a set of periods that are connected by
// certainly touching, and a hull is the period from the least start of a set to its greatest end.

const (
	atMost  = timefact.Less | timefact.Equal
	atLeast = timefact.Greater | timefact.Equal
)

// PackedColumns describes the rows of Pack.
func (g *Grouping) PackedColumns() sql.Schema { return g.columnsAt(g.packedPositions()) }

func (g *Grouping) packedPositions() []int {
	return slices.Concat(g.by, []int{g.table.Start, g.table.End})
}

// Pack joins the periods of each group that certainly meet or overlap, where the endpoints of their union are certain.
func (g *Grouping) Pack(ctx *sql.Context) ([]sql.Row, error) {
	groups, err := g.readGroups(ctx)
	if err != nil {
		return nil, err
	}
	order := g.newEndpointOrder(ctx)
	shown, sessionZone := g.packedPositions(), g.table.Zone(ctx)

	var packed []sql.Row
	for _, rows := range groups {
		periods, err := order.periodsOf(rows)
		if err != nil {
			return nil, err
		}
		periods, err = order.pack(periods)
		if err != nil {
			return nil, err
		}

		row := slices.MinFunc(rows, g.compareTextBytes)
		for _, p := range periods {
			row[g.table.Start], row[g.table.End] = p.start.cell, p.end.cell
			packed = append(packed, cellsAt(shown, g.table.ClockRow(sessionZone, row)))
		}
	}
	return packed, nil
}

// compareTextBytes orders the rows of a group by the bytes of their grouping columns. A collation may take 'a' and 'A'
// as equal, and which of them the result shows must not depend on the order of the rows.
func (g *Grouping) compareTextBytes(a, b sql.Row) int {
	for _, position := range g.by {
		left, _ := a[position].(string)
		right, _ := b[position].(string)
		if left != right {
			return cmp.Compare(left, right)
		}
	}
	return 0
}

// compareAsWritten orders periods by their cells, which depends neither on the order of the rows nor on the witness.
func compareAsWritten(a, b period) int {
	return cmp.Or(a.start.Compare(b.start.Value), a.end.Compare(b.end.Value))
}

// pack joins periods until no two can be joined. One join may rule out another, so every choice follows
// compareAsWritten, which makes the result repeatable.
func (o *endpointOrder) pack(periods []period) ([]period, error) {
	known, uncertain := joinKnown(periods)
	if len(uncertain) == 0 {
		return known, nil
	}

	periods = slices.Concat(known, uncertain)
	for countBefore := 0; len(periods) != countBefore; {
		countBefore = len(periods)
		slices.SortFunc(periods, compareAsWritten)
		chains, err := o.chains(periods)
		if err != nil {
			return nil, err
		}

		periods = nil
		for _, chain := range chains {
			joined, err := o.joinChain(chain)
			if err != nil {
				return nil, err
			}
			periods = append(periods, joined...)
		}
	}
	return periods, nil
}

// joinKnown packs the periods that have no unknown, and returns the others as they are.
func joinKnown(periods []period) (known, uncertain []period) {
	slices.SortFunc(periods, compareAsWritten)
	for _, p := range periods {
		switch last := len(known) - 1; {
		case p.start.isUnknown() || p.end.isUnknown():
			uncertain = append(uncertain, p)
		case last < 0 || known[last].end.inWitness < p.start.inWitness:
			known = append(known, p)
		case known[last].end.inWitness < p.end.inWitness:
			known[last].end = p.end
		}
	}
	return known, uncertain
}

// chains divides periods into chains. Within each, the periods keep their order.
func (o *endpointOrder) chains(periods []period) ([][]period, error) {
	sets := newDisjointSets(len(periods))
	err := o.eachPairTouchingInWitness(periods, func(i, j int) error {
		if sets.find(i) == sets.find(j) {
			return nil
		}
		touch, err := o.certainlyTouch(periods[i], periods[j])
		if touch {
			sets.union(i, j)
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	byRoot := make([][]period, len(periods))
	for i, p := range periods {
		root := sets.find(i)
		byRoot[root] = append(byRoot[root], p)
	}
	return slices.DeleteFunc(byRoot, func(chain []period) bool { return chain == nil }), nil
}

// joinChain joins a whole chain if its hull is certain. Otherwise it joins each period with its first partner.
func (o *endpointOrder) joinChain(chain []period) ([]period, error) {
	if whole, certain, err := o.hull(chain...); certain || err != nil {
		return []period{whole}, err
	}
	partners, err := o.firstPartners(chain)
	if err != nil {
		return nil, err
	}

	// The period at the root of each set is the hull of the set.
	sets := newDisjointSets(len(chain))
	for i, partner := range partners {
		if partner == len(chain) || sets.find(i) == sets.find(partner) {
			continue
		}
		// Either may have grown since they were matched, so their hull may no longer be certain.
		both, certain, err := o.hull(chain[sets.find(i)], chain[sets.find(partner)])
		if err != nil {
			return nil, err
		}
		if certain {
			sets.union(i, partner)
			chain[sets.find(i)] = both
		}
	}

	var joined []period
	for i, p := range chain {
		if sets.find(i) == i {
			joined = append(joined, p)
		}
	}
	return joined, nil
}

// firstPartners returns, for each period, the index of the first that it can be joined with, or len(periods) if none.
func (o *endpointOrder) firstPartners(periods []period) ([]int, error) {
	partners := slices.Repeat([]int{len(periods)}, len(periods))
	err := o.eachPairTouchingInWitness(periods, func(i, j int) error {
		if partners[i] < j && partners[j] < i {
			return nil // Both have an earlier partner.
		}
		if touch, err := o.certainlyTouch(periods[i], periods[j]); !touch {
			return err
		}
		_, certain, err := o.hull(periods[i], periods[j])
		if certain {
			partners[i] = min(partners[i], j)
			partners[j] = min(partners[j], i)
		}
		return err
	})
	return partners, err
}

// eachPairTouchingInWitness visits the indexes of the periods that touch in the witness. No other pair can touch in
// every world.
func (o *endpointOrder) eachPairTouchingInWitness(periods []period, visit func(i, j int) error) error {
	byStart := indexesBelow(len(periods))
	slices.SortFunc(byStart, func(i, j int) int { return compareInWitness(periods[i].start, periods[j].start) })

	for rank, i := range byStart {
		for _, j := range byStart[rank+1:] {
			if periods[j].start.inWitness > periods[i].end.inWitness {
				break
			}
			if err := visit(i, j); err != nil {
				return err
			}
		}
		if err := o.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (o *endpointOrder) certainlyTouch(a, b period) (bool, error) {
	if certain, err := o.certainly(b.start, atMost, a.end); !certain {
		return false, err
	}
	return o.certainly(a.start, atMost, b.end)
}

// hull returns the hull of some periods. It is certain if the same two endpoints make it in every world.
func (o *endpointOrder) hull(periods ...period) (whole period, certain bool, err error) {
	starts := make([]*endpoint, len(periods))
	ends := make([]*endpoint, len(periods))
	for i, p := range periods {
		starts[i], ends[i] = p.start, p.end
	}

	whole.start, err = o.outermost(starts, atMost)
	if whole.start == nil {
		return whole, false, err
	}
	whole.end, err = o.outermost(ends, atLeast)
	return whole, whole.end != nil, err
}

// outermost returns the endpoint that is certainly at most, or at least, all the others. It returns nil if there is
// none. Of equal endpoints it takes a known one, or else the first by name.
func (o *endpointOrder) outermost(endpoints []*endpoint, order timefact.Order) (*endpoint, error) {
	outer := slices.MinFunc(endpoints, compareInWitness)
	if order == atLeast {
		outer = slices.MaxFunc(endpoints, compareInWitness)
	}

	// Only one that is outermost in the witness can be the answer. Try those from the least to the most preferred, so
	// that an endpoint gives way to an equal one that is preferred.
	isInner := func(e *endpoint) bool { return e.inWitness != outer.inWitness }
	candidates := slices.DeleteFunc(slices.Clone(endpoints), isInner)
	slices.SortFunc(candidates, func(a, b *endpoint) int { return b.Compare(a.Value) })
	outer = candidates[0]
	for _, candidate := range candidates[1:] {
		asFarOut, err := o.certainly(candidate, order, outer)
		if err != nil {
			return nil, err
		}
		if asFarOut {
			outer = candidate
		}
	}

	for _, other := range endpoints {
		if certain, err := o.certainly(outer, order, other); !certain {
			return nil, err
		}
	}
	return outer, nil
}
