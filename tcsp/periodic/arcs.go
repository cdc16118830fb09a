package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// arc is the link from one point to another.
type arc struct {
	link
	from, to tcsp.Point
	queued   bool
}

// currentArcs gathers from the layers the bounds between different points, in both directions.
func (c *component) currentArcs() (arcs []*arc) {
	byPoints := map[[2]tcsp.Point]*arc{}
	add := func(l *layer, from, to tcsp.Shifted) {
		points := [2]tcsp.Point{from.Point, to.Point}
		if byPoints[points] == nil {
			byPoints[points] = &arc{from: from.Point, to: to.Point}
			arcs = append(arcs, byPoints[points])
		}
		byPoints[points].add(l.scale, to.By, from.By, c.counts(l, to, from))
	}
	for _, l := range c.layers {
		for _, pair := range l.counts.Pairs() {
			// The distances between shifted points only repeat those between the points.
			if a, b := c.instants[pair.A-1], c.instants[pair.B-1]; a.Point != b.Point && (l.scale != plain || a.By == 0 && b.By == 0) {
				add(l, a, b)
				add(l, b, a)
			}
		}
	}
	return arcs
}

// narrowDomains is the paper's AC. It begins with the arcs that have changed since it last ran.
func (c *component) narrowDomains(ctx context.Context) error {
	var queue []*arc
	leaving := map[tcsp.Point][]*arc{}
	for _, next := range c.currentArcs() {
		leaving[next.from] = append(leaving[next.from], next)
		if former := c.arcs[[2]tcsp.Point{next.from, next.to}]; former == nil || !former.equal(&next.link) {
			c.arcs[[2]tcsp.Point{next.from, next.to}], next.queued, queue = next, true, append(queue, next)
		}
	}
	spread := func(p tcsp.Point) {
		for _, next := range leaving[p] {
			if !next.queued {
				next.queued, queue = true, append(queue, next)
			}
		}
	}
	for _, changed := range slices.Clone(queue) {
		if narrowed, err := c.reconcile(ctx, changed); err != nil {
			return err
		} else if narrowed {
			spread(changed.to)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		current.queued = false
		if allowed, err := current.image(ctx, c.domains[current.from].Set); err != nil {
			return err
		} else if narrowed, err := c.restrict(ctx, current.to, allowed); err != nil {
			return err
		} else if narrowed {
			spread(current.to)
		}
	}
	return nil
}

// reconcile removes the values of an arc's second point for which its bounds contradict each other. Eleven months
// later in the same year, for one, is a December.
func (c *component) reconcile(ctx context.Context, a *arc) (narrowed bool, err error) {
	for _, upper := range a.uppers {
		for _, lower := range a.lowers {
			if upper.ticks == lower.ticks && upper.shiftA == lower.shiftB && upper.shiftB == lower.shiftA {
				continue // They are the ends of one range.
			}
			allowed, err := c.known.compatible(ctx, upper, lower)
			if err != nil {
				return false, err
			}
			lost, err := c.restrict(ctx, a.to, allowed)
			if err != nil {
				return false, err
			}
			narrowed = narrowed || lost
		}
	}
	return narrowed, nil
}
