package pathcons

import (
	"context"
	"slices"
)

// rederivation restores path consistency after a replay. No label can become narrower than it was before the
// retraction. So only those that are now looser need revising, and only until they are back there.
type rederivation[L any] struct {
	*History[L]
	// around lists, by node, the edges there that are or were loose.
	around [][]*loose[L]
	// These have yet to be spread. Restored ones go first: they will not change again, and they say the most.
	restored, narrowed []*loose[L]
}

// loose is an edge whose label the retraction has widened.
type loose[L any] struct {
	arc              Arc
	former           L
	turns            int
	restored, queued bool
}

func (h *History[L]) rederive(ctx context.Context, looser []Edge) (err error) {
	g, r := h.graph, rederivation[L]{History: h, around: make([][]*loose[L], h.graph.clique)}
	unrevised := make([]loose[L], 0, len(looser))
	for _, id := range looser {
		if arc, label := id.Arc(), h.labelBefore(id.Arc(), forever); h.exceeds(label, g.labels[arc]) {
			unrevised = append(unrevised, loose[L]{arc: arc, former: g.labels[arc]})
			for _, end := range g.edges[id].ends {
				r.around[end] = append(r.around[end], &unrevised[len(unrevised)-1])
			}
			h.trail.save(arc)
			g.set(arc, label)
		}
	}
	for err == nil {
		switch {
		case len(r.restored) > 0:
			err = r.spread(ctx, r.restored[0])
			r.restored = r.restored[1:]
		case len(unrevised) > 0:
			err = r.reviseEveryWay(ctx, &unrevised[0])
			unrevised = unrevised[1:]
		case len(r.narrowed) > 0:
			next := r.narrowed[0]
			if r.narrowed, next.queued = r.narrowed[1:], false; !next.restored {
				err = r.spread(ctx, next)
			}
		default:
			return nil
		}
	}
	return err
}

func (r *rederivation[L]) reviseEveryWay(ctx context.Context, e *loose[L]) error {
	for ac, bc := range r.graph.triangles(e.arc) {
		if e.restored {
			break
		} else if err := r.revise(ctx, e, ac, bc.Reverse()); err != nil {
			return err
		}
	}
	return nil
}

// spread revises the loose edges that share a node with e, by way of its other node.
func (r *rederivation[L]) spread(ctx context.Context, e *loose[L]) error {
	ends := r.graph.edges[e.arc.Edge()].ends
	for i, shared := range ends {
		r.around[shared] = slices.DeleteFunc(r.around[shared], func(other *loose[L]) bool { return other.restored })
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

func (r *rederivation[L]) revise(ctx context.Context, e *loose[L], ab, bc Arc) error {
	g := r.graph
	g.Revisions++
	label, change, err := g.Calculus.Revise(&g.labels[e.arc], &g.labels[ab], &g.labels[bc], e.turns)
	if err != nil {
		return err
	} else if change != Unchanged {
		r.observe(e.arc, label, ab, bc)
		g.set(e.arc, label)
		if e.restored = !r.exceeds(label, e.former); e.restored {
			r.restored = append(r.restored, e)
		} else if !e.queued {
			e.queued, e.turns, r.narrowed = true, e.turns+1, append(r.narrowed, e)
		}
	}
	return ctx.Err()
}
