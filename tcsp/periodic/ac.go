package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// arc is the constraint between two points, in one direction: from is its x, and to is its y.
type arc struct {
	pairConstraint
	from, to tcsp.Point
	queued   bool
}

// currentArcs collects the layers' bounds between different points into arcs, in both directions.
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
			a, b := c.instants[pair.A-1], c.instants[pair.B-1]
			// A plain distance between shifted points only repeats the distance between the points themselves.
			redundant := l.scale == unitScale && (a.By != 0 || b.By != 0)
			if a.Point != b.Point && !redundant {
				add(l, a, b)
				add(l, b, a)
			}
		}
	}
	return arcs
}

// runAC is the paper's AC. Its queue starts with the arcs that have changed since it last ran.
func (c *component) runAC(ctx context.Context) error {
	var queue []*arc
	leaving := map[tcsp.Point][]*arc{}
	for _, next := range c.currentArcs() {
		leaving[next.from] = append(leaving[next.from], next)
		points := [2]tcsp.Point{next.from, next.to}
		if former := c.arcs[points]; former == nil || !former.equal(&next.pairConstraint) {
			c.arcs[points] = next
			next.queued = true
			queue = append(queue, next)
		}
	}
	enqueueFrom := func(p tcsp.Point) {
		for _, next := range leaving[p] {
			if !next.queued {
				next.queued = true
				queue = append(queue, next)
			}
		}
	}

	for _, changed := range slices.Clone(queue) {
		narrowed, err := c.removeIncompatible(ctx, changed)
		if err != nil {
			return err
		}
		if narrowed {
			enqueueFrom(changed.to)
		}
	}

	for ; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		current.queued = false
		allowed, err := current.image(ctx, c.domains[current.from].Set)
		if err != nil {
			return err
		}
		narrowed, err := c.restrict(ctx, current.to, allowed)
		if err != nil {
			return err
		}
		if narrowed {
			enqueueFrom(current.to)
		}
	}
	return nil
}

// removeIncompatible removes the values of an arc's second point for which the arc's bounds contradict each other. For
// example, only a December can be both eleven months after another instant and in the same year.
func (c *component) removeIncompatible(ctx context.Context, a *arc) (narrowed bool, err error) {
	for _, upper := range a.uppers {
		for _, lower := range a.lowers {
			if upper.ticks == lower.ticks && upper.shiftA == lower.shiftB && upper.shiftB == lower.shiftA {
				continue // They are the ends of one range.
			}
			allowed, err := c.cache.compatible(ctx, upper, lower)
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
