package periodic

import (
	"context"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// component is a group that has a solution, as the algorithms narrow it.
type component struct {
	known   memo
	domains map[tcsp.Point]domain
	// instants lists the points and each shift of one that a bound mentions. The layers number them from 1, as in nodes.
	instants []tcsp.Shifted
	nodes    map[tcsp.Shifted]tcsp.Point
	// layers has one for each granularity of a bound, after that of plain distances.
	layers []*layer
	// arcs holds the links that the domains respect, by their first and second point.
	arcs map[[2]tcsp.Point]*arc
}

type domain struct {
	Set
	// version counts the times that it was narrowed.
	version int
}

// layer is the bounds in one granularity: a simple temporal network over tick numbers.
type layer struct {
	*scale
	counts *tcsp.Network
}

// newComponent puts what a group says about one point into its domain, and the rest into layers.
func newComponent(ctx context.Context, g *group, known memo) (*component, error) {
	c := &component{known: known, domains: map[tcsp.Point]domain{}, nodes: map[tcsp.Shifted]tcsp.Point{}, arcs: map[[2]tcsp.Point]*arc{}}
	distances := c.layer(plain)
	for _, p := range g.points {
		c.domains[p] = domain{Set: everything}
		c.node(tcsp.Shifted{Point: p})
	}
	for _, pair := range g.Pairs {
		if pair.B == tcsp.Origin {
			c.domains[pair.A] = domain{Set: Of(pair.Gaps)}
		} else {
			c.constrain(distances, tcsp.Shifted{Point: pair.A}, tcsp.Shifted{Point: pair.B}, pair.Gaps.Hull())
		}
	}
	// Sets find at once the ends that memberships give, which the solver would walk whole periods for. Those that are
	// too intricate may fit once the ends are known.
	err := c.applyMemberships(ctx, g.Memberships)
	if intricate := errors.Is(err, ErrLongPeriod); err == nil || intricate {
		if err = c.findEnds(ctx, g); err == nil && intricate {
			err = c.applyMemberships(ctx, g.Memberships)
		}
	}
	if err != nil {
		return nil, err
	}
	for _, stated := range g.Bounds {
		ticks := known.scale(stated.Granularity)
		if c.constrain(c.layer(ticks), stated.A, stated.B, ranges.AtMost(stated.Max).Hull()); stated.A.Point != stated.B.Point {
			continue
		} else if allowed, err := known.compatible(ctx, bound{ticks, stated.A.By, stated.B.By, stated.Max}, bound{ticks: plain}); err != nil {
			return nil, err
		} else if _, err := c.restrict(ctx, stated.A.Point, allowed); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *component) applyMemberships(ctx context.Context, memberships []tcsp.TickMembership) error {
	for _, membership := range memberships {
		if allowed, err := c.known.allowedBy(ctx, membership); err != nil {
			return err
		} else if _, err := c.restrict(ctx, membership.At.Point, allowed); err != nil {
			return err
		}
	}
	return nil
}

func (c *component) layer(ticks *scale) *layer {
	at := slices.IndexFunc(c.layers, func(l *layer) bool { return l.scale == ticks })
	if at < 0 {
		at, c.layers = len(c.layers), append(c.layers, &layer{ticks, tcsp.NewNetwork()})
	}
	return c.layers[at]
}

// node numbers an instant, and ties a shifted one to its point.
func (c *component) node(instant tcsp.Shifted) tcsp.Point {
	if _, known := c.nodes[instant]; !known {
		c.instants = append(c.instants, instant)
		if c.nodes[instant] = tcsp.Point(len(c.instants)); instant.By != 0 {
			c.constrain(c.layer(plain), instant, tcsp.Shifted{Point: instant.Point}, ranges.Range{Low: instant.By, High: instant.By})
		}
	}
	return c.nodes[instant]
}

// constrain bounds the number of a, minus that of b.
func (c *component) constrain(l *layer, a, b tcsp.Shifted, counts ranges.Range) {
	l.counts.Constrain(c.node(a), c.node(b), ranges.Set{loosened(counts)})
}

// counts returns the bounds on the number of a, minus that of b.
func (c *component) counts(l *layer, a, b tcsp.Shifted) ranges.Range {
	return loosened(l.counts.Gaps(c.nodes[a], c.nodes[b]).Hull())
}

// restrict keeps of a domain only what is allowed.
func (c *component) restrict(ctx context.Context, p tcsp.Point, allowed Set) (narrowed bool, err error) {
	before := c.domains[p]
	if lost, err := before.without(ctx, allowed); err != nil || len(lost.pieces) == 0 {
		return false, err
	}
	kept, err := before.Intersect(ctx, allowed)
	if err != nil {
		return false, err
	}
	c.domains[p] = domain{kept, before.version + 1}
	return true, nil
}
