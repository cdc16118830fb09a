package pathcons

import "context"

// Schedule says which revisions the loop makes. The zero value revises every triangle around each changed edge.
type Schedule struct {
	// Admits, if set, chooses the triangles in which ac may be revised by ab and bc.
	Admits func(ac, ab, bc Arc) bool
	// Rounds makes the loop revise the whole graph again whenever a label has changed.
	Rounds bool
}

// Emptied reports whether a label has become empty. The graph then ignores further changes.
func (g *Graph[L]) Emptied() bool { return g.emptied }

// Restrict intersects a label with allowed, and queues the change for Propagate.
func (g *Graph[L]) Restrict(arc Arc, allowed L) {
	if label, change := g.Calculus.Intersect(g.labels[arc], allowed); change != Unchanged && !g.emptied {
		g.narrow(arc, label, change, NoArc, NoArc)
	}
}

// Propagate makes one run: it propagates changes until none is left or a label is empty. After an error, another call
// resumes the run.
func (g *Graph[L]) Propagate(ctx context.Context) error {
	for (g.next < len(g.queue) || g.roundDue) && !g.emptied {
		if g.roundDue {
			g.roundDue = false
			for id := range g.Edges() {
				g.enqueue(id)
			}
		}

		for end := len(g.queue); g.next < end && !g.emptied; g.next++ {
			id := g.queue[g.next]
			if err := g.reviseAround(ctx, id.Arc()); err != nil {
				return err
			}
			g.edges[id].queued = false
		}

		// Move the edges that were queued meanwhile to the front.
		waiting := copy(g.queue, g.queue[g.next:])
		g.queue = g.queue[:waiting]
		g.next = 0
	}
	g.run++
	return nil
}

// reviseAround revises the other two sides of each triangle that contains ab. It skips a revision whose second operand
// is queued, because that revision will be made when the operand leaves the queue.
func (g *Graph[L]) reviseAround(ctx context.Context, ab Arc) (err error) {
	cancelled := ctx.Done()
	for ac, bc := range g.triangles(ab) {
		select {
		case <-cancelled:
			return ctx.Err()
		default:
		}

		if !g.edges[bc.Edge()].queued {
			err = g.revise(ac, ab, bc)
		}
		if err == nil && !g.edges[ac.Edge()].queued {
			err = g.revise(bc, ab.Reverse(), ac)
		}
		if err != nil || g.emptied {
			break
		}
	}
	return err
}

// triangles yields the arcs from a and from b to each node that has edges to both.
func (g *Graph[L]) triangles(ab Arc) func(yield func(ac, bc Arc) bool) {
	return func(yield func(ac, bc Arc) bool) {
		// Walk the shorter of the two lists of neighbours.
		few, many := g.Ends(ab)
		swapped := len(g.neighbours[few]) > len(g.neighbours[many])
		if swapped {
			few, many = many, few
		}
		for _, third := range g.neighbours[few] {
			ac, bc := third.arc, g.Find(many, third.to)
			if bc == NoArc {
				continue
			}
			if swapped {
				ac, bc = bc, ac
			}
			if !yield(ac, bc) {
				return
			}
		}
	}
}

// revise narrows ac by ab and bc, if the schedule admits that.
func (g *Graph[L]) revise(ac, ab, bc Arc) error {
	if g.emptied || g.Admits != nil && !g.Admits(ac, ab, bc) {
		return nil
	}
	g.Revisions++
	timesQueued := 0
	if e := &g.edges[ac.Edge()]; e.run == g.run {
		timesQueued = int(e.timesQueued)
	}
	label, change, err := g.Calculus.Revise(&g.labels[ac], &g.labels[ab], &g.labels[bc], timesQueued)
	if change != Unchanged {
		g.narrow(ac, label, change, ab, bc)
	}
	return err
}

// narrow stores a narrower label for ac, and queues the edge.
func (g *Graph[L]) narrow(ac Arc, label L, change Change, ab, bc Arc) {
	if g.Observe != nil {
		g.Observe(ac, label, ab, bc)
	}
	g.set(ac, label)
	g.emptied = change == Emptied
	g.roundDue = g.Rounds
	if change == Narrowed {
		g.enqueue(ac.Edge())
	}
}

func (g *Graph[L]) enqueue(id Edge) {
	e := &g.edges[id]
	if e.queued {
		return
	}
	if e.run != g.run {
		e.run, e.timesQueued = g.run, 0
	}
	e.timesQueued++
	e.queued = true
	g.queue = append(g.queue, id)
}

// clearQueue abandons the current run. The caller must restore the labels that the run changed.
func (g *Graph[L]) clearQueue() {
	for _, id := range g.queue {
		g.edges[id].queued = false
	}
	g.queue, g.next = g.queue[:0], 0
	g.emptied, g.roundDue = false, false
	g.run++
}
