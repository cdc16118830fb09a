package pathcons

import (
	"context"
	"slices"
)

// rederivation restores path consistency after a replay. No label can end up narrower than it was before the
// retraction. So it revises only the labels that were widened, and stops revising one when it is restored to its former
// value.
type rederivation[L any] struct {
	*History[L]
	// around lists, for each node, the widened edges that touch it.
	around [][]*widenedEdge[L]
	// These queues hold changes that have yet to be propagated. Restored edges go first, because their labels are final
	// and as narrow as they can be.
	restored, narrowed []*widenedEdge[L]
}

// widenedEdge is an edge whose label the retraction has widened.
type widenedEdge[L any] struct {
	arc              Arc
	former           L
	timesQueued      int
	restored, queued bool
}

// rederive widens the labels of some edges to what their logs justify, and then narrows them again as far as it can.
func (h *History[L]) rederive(ctx context.Context, looser []Edge) (err error) {
	g := h.graph
	r := rederivation[L]{History: h, around: make([][]*widenedEdge[L], g.cliqueSize)}
	unrevised := make([]widenedEdge[L], 0, len(looser))
	for _, id := range looser {
		arc := id.Arc()
		label := h.labelBefore(arc, forever)
		if !h.isLooser(label, g.labels[arc]) {
			continue
		}
		unrevised = append(unrevised, widenedEdge[L]{arc: arc, former: g.labels[arc]})
		for _, end := range g.edges[id].ends {
			r.around[end] = append(r.around[end], &unrevised[len(unrevised)-1])
		}
		h.trail.save(arc)
		g.set(arc, label)
	}

	for err == nil {
		switch {
		case len(r.restored) > 0:
			err = r.reviseAround(ctx, r.restored[0])
			r.restored = r.restored[1:]
		case len(unrevised) > 0:
			err = r.reviseInAllTriangles(ctx, &unrevised[0])
			unrevised = unrevised[1:]
		case len(r.narrowed) > 0:
			next := r.narrowed[0]
			r.narrowed = r.narrowed[1:]
			next.queued = false
			if !next.restored {
				err = r.reviseAround(ctx, next)
			}
		default:
			return nil
		}
	}
	return err
}

func (r *rederivation[L]) reviseInAllTriangles(ctx context.Context, e *widenedEdge[L]) error {
	for ac, bc := range r.graph.triangles(e.arc) {
		if e.restored {
			break
		}
		if err := r.revise(ctx, e, ac, bc.Reverse()); err != nil {
			return err
		}
	}
	return nil
}

// reviseAround revises the widened edges that share a node with e, through e's other node.
func (r *rederivation[L]) reviseAround(ctx context.Context, e *widenedEdge[L]) error {
	ends := r.graph.edges[e.arc.Edge()].ends
	isRestored := func(other *widenedEdge[L]) bool { return other.restored }
	for i, shared := range ends {
		r.around[shared] = slices.DeleteFunc(r.around[shared], isRestored)
		for _, other := range r.around[shared] {
			if other != e {
				ab, bc := r.operands(other.arc.Edge(), ends[1-i])
				if err := r.revise(ctx, other, ab, bc); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// revise narrows a widened edge by ab and bc, and queues it if it changes.
func (r *rederivation[L]) revise(ctx context.Context, e *widenedEdge[L], ab, bc Arc) error {
	g := r.graph
	g.Revisions++
	label, change, err := g.Calculus.Revise(&g.labels[e.arc], &g.labels[ab], &g.labels[bc], e.timesQueued)
	if err != nil {
		return err
	}
	if change == Unchanged {
		return ctx.Err()
	}

	r.observe(e.arc, label, ab, bc)
	g.set(e.arc, label)
	e.restored = !r.isLooser(label, e.former)
	if e.restored {
		r.restored = append(r.restored, e)
	} else if !e.queued {
		e.queued = true
		e.timesQueued++
		r.narrowed = append(r.narrowed, e)
	}
	return ctx.Err()
}
