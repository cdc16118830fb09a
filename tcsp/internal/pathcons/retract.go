package pathcons

import (
	"container/heap"
	"context"
	"slices"
)

// Retract takes back restrictions. It replays the steps that depended on them, in their order and as far as
// results change, and then revises the labels that came out looser, since other paths may still narrow them.
func (h *History[L]) Retract(ctx context.Context, restrictions []*Step[L]) error {
	r := retraction[L]{History: h, withdrawn: map[*Step[L]]bool{}}
	for _, step := range restrictions {
		r.withdrawn[step] = true
		r.schedule(step)
	}
	err := r.replay(ctx)
	if err == nil {
		err = r.rederive(ctx)
	}
	for _, looser := range r.looser {
		h.logs[looser.Arc.Edge()].loosened = false
	}
	h.finish(err == nil)
	if err != nil {
		r.abandon()
		return err
	}
	for _, step := range r.idle {
		h.drop(step)
	}
	return nil
}

// retraction is the state of one call of Retract.
type retraction[L any] struct {
	*History[L]
	withdrawn map[*Step[L]]bool
	agenda    agenda[L]
	// looser holds the labels that the loosened edges had before, and edits the results that steps had.
	looser []Restriction[L]
	edits  []edit[L]
	// idle steps no longer narrow anything.
	idle []*Step[L]
}

type edit[L any] struct {
	step   *Step[L]
	result L
}

func (r *retraction[L]) schedule(step *Step[L]) {
	if !step.due && !step.dropped {
		step.due = true
		heap.Push(&r.agenda, step)
	}
}

func (r *retraction[L]) replay(ctx context.Context) error {
	for len(r.agenda) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		step := heap.Pop(&r.agenda).(*Step[L])
		step.due = false
		result, err := r.redo(step)
		if err != nil {
			return err
		}
		if r.exceeds(result, step.result) {
			r.edits, step.result = append(r.edits, edit[L]{step, step.result}), result
			r.scheduleDependants(step)
		}
	}
	return nil
}

// redo returns the result that a step has now, and notes if the step has become idle.
func (r *retraction[L]) redo(step *Step[L]) (L, error) {
	g, before := r.graph, r.labelBefore(step.edge.Arc(), step.time)
	if step.stated == nil {
		g.Revisions++
		ab, bc := r.labelBefore(step.ab, step.time), r.labelBefore(step.bc, step.time)
		if result, change, err := g.Calculus.Revise(&before, &ab, &bc, 0); change != Unchanged || err != nil {
			return result, err
		}
	} else if !r.withdrawn[step] {
		result, _ := g.Calculus.Intersect(before, *step.stated)
		return result, nil
	}
	r.idle = append(r.idle, step)
	return before, nil
}

// exceeds reports whether a label allows something that another does not.
func (r *retraction[L]) exceeds(label, other L) bool {
	_, change := r.graph.Calculus.Intersect(label, other)
	return change != Unchanged
}

// scheduleDependants follows up a step whose result has changed. That result was in force until the edge's next step.
func (r *retraction[L]) scheduleDependants(step *Step[L]) {
	log, arc := &r.logs[step.edge], step.edge.Arc()
	readers := log.readers[countBefore(log.readers, step.time):]
	if next := countBefore(log.steps, step.time) + 1; next < len(log.steps) {
		r.schedule(log.steps[next])
		readers = readers[:countBefore(readers, log.steps[next].time)]
	} else {
		log.loosened, r.looser = true, append(r.looser, Restriction[L]{arc, r.graph.labels[arc]})
		r.trail.save(arc)
		r.graph.set(arc, step.result)
	}
	for _, reader := range readers {
		r.schedule(reader)
	}
}

// rederive restores path consistency. No label can become narrower than it was before the retraction, so only
// loosened ones are revised, and only until they are back there.
func (r *retraction[L]) rederive(ctx context.Context) error {
	g := r.graph
	g.Admits = func(ac, _, _ Arc) bool { return r.logs[ac.Edge()].loosened }
	defer func() { g.Admits = nil }()
	for _, former := range r.looser {
		ab := former.Arc
		for ac, bc := range g.triangles(ab) {
			steps := len(r.fresh)
			if err := g.revise(ab, ac, bc.Reverse()); err != nil {
				return err
			} else if err := ctx.Err(); err != nil {
				return err
			} else if len(r.fresh) > steps && !r.exceeds(g.labels[ab], former.Label) {
				r.logs[ab.Edge()].loosened = false
				break
			}
		}
	}
	return g.Propagate(ctx)
}

// abandon gives the steps back their results.
func (r *retraction[L]) abandon() {
	for _, step := range r.agenda {
		step.due = false
	}
	for _, e := range slices.Backward(r.edits) {
		e.step.result = e.result
	}
}

// agenda is a heap of steps, earliest first.
type agenda[L any] []*Step[L]

func (a agenda[L]) Len() int           { return len(a) }
func (a agenda[L]) Less(i, j int) bool { return a[i].time < a[j].time }
func (a agenda[L]) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *agenda[L]) Push(step any)     { *a = append(*a, step.(*Step[L])) }

func (a *agenda[L]) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
