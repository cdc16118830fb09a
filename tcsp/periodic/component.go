package periodic

import (
	"context"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// component is the state of the algorithms for one subproblem, which is known to have a solution.
type component struct {
	cache   cache
	domains map[tcsp.Point]domain
	// instants lists the points, and each shifted point that a bound uses. nodes numbers them from 1, in that order,
	// for the layers' networks.
	instants []tcsp.Shifted
	nodes    map[tcsp.Shifted]tcsp.Point
	// layers holds the layer of plain distances first, and then one for each granularity that a bound uses.
	layers []*layer
	// arcs holds the constraints that the domains were last made consistent with, by their two points.
	arcs map[[2]tcsp.Point]*arc
}

type domain struct {
	Set
	// version counts how often the domain has been narrowed.
	version int
}

// layer holds the bounds in one granularity, as a simple temporal network over tick numbers.
type layer struct {
	*scale
	counts *tcsp.Network
}

// newComponent puts a subproblem's constraints on single points into the domains, and the others into the layers.
func newComponent(ctx context.Context, sub *subproblem, shared cache) (*component, error) {
	c := &component{
		cache:   shared,
		domains: map[tcsp.Point]domain{},
		nodes:   map[tcsp.Shifted]tcsp.Point{},
		arcs:    map[[2]tcsp.Point]*arc{},
	}
	distances := c.layer(unitScale)
	for _, p := range sub.points {
		c.domains[p] = domain{Set: everything}
		c.node(tcsp.Shifted{Point: p})
	}
	for _, pair := range sub.Pairs {
		if pair.B == tcsp.Origin {
			c.domains[pair.A] = domain{Set: Of(pair.Gaps)}
		} else {
			c.constrain(distances, tcsp.Shifted{Point: pair.A}, tcsp.Shifted{Point: pair.B}, pair.Gaps.Hull())
		}
	}

	if err := c.initDomains(ctx, sub); err != nil {
		return nil, err
	}
	for _, stated := range sub.Bounds {
		if err := c.addBound(ctx, stated); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// initDomains applies the memberships and trims the domains. Memberships go first, because sets find their ends at once
// where the solver would step through whole periods. If their common period is too long, they are tried again on the
// trimmed domains.
func (c *component) initDomains(ctx context.Context, sub *subproblem) error {
	err := c.applyMemberships(ctx, sub.Memberships)
	periodTooLong := errors.Is(err, ErrLongPeriod)
	if err != nil && !periodTooLong {
		return err
	}
	if err := c.trimDomains(ctx, sub); err != nil {
		return err
	}
	if periodTooLong {
		return c.applyMemberships(ctx, sub.Memberships)
	}
	return nil
}

// addBound adds a bound to its layer. A bound between two shifts of one point also restricts that point's domain.
func (c *component) addBound(ctx context.Context, stated tcsp.TickBound) error {
	ticks := c.cache.scale(stated.Granularity)
	c.constrain(c.layer(ticks), stated.A, stated.B, ranges.AtMost(stated.Max).Hull())
	if stated.A.Point != stated.B.Point {
		return nil
	}

	upper := tickBound{ticks, stated.A.By, stated.B.By, stated.Max}
	allowed, err := c.cache.compatible(ctx, upper, tickBound{ticks: unitScale})
	if err != nil {
		return err
	}
	_, err = c.restrict(ctx, stated.A.Point, allowed)
	return err
}

func (c *component) applyMemberships(ctx context.Context, memberships []tcsp.TickMembership) error {
	for _, membership := range memberships {
		allowed, err := c.cache.allowedBy(ctx, membership)
		if err != nil {
			return err
		}
		if _, err := c.restrict(ctx, membership.At.Point, allowed); err != nil {
			return err
		}
	}
	return nil
}

// layer returns the layer of a granularity, and adds it if it is missing.
func (c *component) layer(ticks *scale) *layer {
	at := slices.IndexFunc(c.layers, func(l *layer) bool { return l.scale == ticks })
	if at < 0 {
		at = len(c.layers)
		c.layers = append(c.layers, &layer{ticks, tcsp.NewNetwork()})
	}
	return c.layers[at]
}

// node returns the number of an instant in the layers. A new shifted instant is constrained to lie at its distance from
// its point.
func (c *component) node(instant tcsp.Shifted) tcsp.Point {
	if _, known := c.nodes[instant]; !known {
		c.instants = append(c.instants, instant)
		c.nodes[instant] = tcsp.Point(len(c.instants))
		if instant.By != 0 {
			shift := ranges.Range{Low: instant.By, High: instant.By}
			c.constrain(c.layer(unitScale), instant, tcsp.Shifted{Point: instant.Point}, shift)
		}
	}
	return c.nodes[instant]
}

// constrain bounds the tick number of a minus that of b.
func (c *component) constrain(l *layer, a, b tcsp.Shifted, counts ranges.Range) {
	l.counts.Constrain(c.node(a), c.node(b), ranges.Set{widenToRange(counts)})
}

// counts returns the bounds on the tick number of a minus that of b.
func (c *component) counts(l *layer, a, b tcsp.Shifted) ranges.Range {
	return widenToRange(l.counts.Gaps(c.nodes[a], c.nodes[b]).Hull())
}

// restrict intersects the domain of a point with allowed, and reports whether that removed anything.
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
