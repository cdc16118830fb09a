package pathcons

import "context"

// Schedule says which revisions the loop makes. The zero value makes all that a change calls for.
type Schedule struct {
	// Admits, if set, chooses the triangles in which ac may be revised by ab and bc.
	Admits func(ac, ab, bc Arc) bool
	// Rounds revises every label again whenever one has changed.
	Rounds bool
}

// Emptied reports whether a label became empty. The graph then takes no more changes.
func (g *Graph[L]) Emptied() bool { return g.emptied }

// Restrict intersects a label with allowed. Propagate spreads the change.
func (g *Graph[L]) Restrict(arc Arc, allowed L) {
	if label, change := g.Calculus.Intersect(g.labels[arc], allowed); change != Unchanged && !g.emptied {
		g.narrow(arc, label, change, NoArc, NoArc)
	}
}

// Propagate is one run: it spreads changes until none is left or a label is empty. After an error, a
// further call goes on where it stopped.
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
			if err := g.spread(ctx, id.Arc()); err != nil {
				return err
			}
			g.edges[id].queued = false
		}
		g.queue, g.next = g.queue[:copy(g.queue, g.queue[g.next:])], 0
	}
	g.run++
	return nil
}

// spread revises the other sides of each triangle around ab. A revision whose other operand is in the
// queue is left to that one's turn.
func (g *Graph[L]) spread(ctx context.Context, ab Arc) (err error) {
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
		few, many := g.Ends(ab)
		swapped := len(g.links[few]) > len(g.links[many])
		if swapped {
			few, many = many, few
		}
		for _, third := range g.links[few] {
			ac, bc := third.arc, g.Find(many, third.to)
			if bc == NoArc {
				continue
			} else if swapped {
				ac, bc = bc, ac
			}
			if !yield(ac, bc) {
				return
			}
		}
	}
}

func (g *Graph[L]) revise(ac, ab, bc Arc) error {
	if g.emptied || g.Admits != nil && !g.Admits(ac, ab, bc) {
		return nil
	}
	g.Revisions++
	turns := 0
	if e := &g.edges[ac.Edge()]; e.run == g.run {
		turns = int(e.turns)
	}
	label, change, err := g.Calculus.Revise(&g.labels[ac], &g.labels[ab], &g.labels[bc], turns)
	if change != Unchanged {
		g.narrow(ac, label, change, ab, bc)
	}
	return err
}

func (g *Graph[L]) narrow(ac Arc, label L, change Change, ab, bc Arc) {
	if g.Observe != nil {
		g.Observe(ac, label, ab, bc)
	}
	g.set(ac, label)
	g.emptied, g.roundDue = change == Emptied, g.Rounds
	if change == Narrowed {
		g.enqueue(ac.Edge())
	}
}

func (g *Graph[L]) enqueue(id Edge) {
	if e := &g.edges[id]; !e.queued {
		if e.run != g.run {
			e.run, e.turns = g.run, 0
		}
		e.turns, e.queued, g.queue = e.turns+1, true, append(g.queue, id)
	}
}

// forgetQueue abandons a run, whose changes the caller takes back.
func (g *Graph[L]) forgetQueue() {
	for _, id := range g.queue {
		g.edges[id].queued = false
	}
	g.queue, g.next, g.emptied, g.roundDue = g.queue[:0], 0, false, false
	g.run++
}
