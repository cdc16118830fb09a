package pathcons

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// forever is later than every step.
const forever = math.MaxInt64

// Retract takes back restrictions. It replays the steps that rested on them, in order of time and as far as results
// change. It then revises the labels that came out looser, since ways that were never logged may still narrow them.
func (h *History[L]) Retract(ctx context.Context, restrictions []Restriction[L]) error {
	r := retraction[L]{History: h}
	h.enforce(restrictions, false)
	for _, restriction := range restrictions {
		id := restriction.Arc.Edge()
		for _, s := range h.logs[id].steps {
			r.agenda.push(moment{s.time, id})
		}
		r.loosened(id, 0, forever)
	}
	err := r.replay(ctx)
	if err == nil {
		err = h.rederive(ctx, r.looser)
	}
	if err != nil {
		h.rollBack()
		h.enforce(restrictions, true)
		return err
	}
	h.commit()
	return nil
}

// retraction is the state of a replay.
type retraction[L any] struct {
	*History[L]
	agenda agenda
	// looser lists the edges whose present label may be too narrow.
	looser []Edge
	// These are the operands of the step being redone.
	label, first, second L
}

// loosened follows up an edge whose label has become looser between two times.
func (r *retraction[L]) loosened(id Edge, from, until int64) {
	for _, reader := range r.logs[id].readers {
		if from < reader.time && reader.time < until {
			r.agenda.push(reader)
		}
	}
	if until == forever {
		r.looser = append(r.looser, id)
	} else {
		r.agenda.push(moment{until, id})
	}
}

func (r *retraction[L]) replay(ctx context.Context) error {
	for last := (moment{}); len(r.agenda) > 0; {
		if next := r.agenda.pop(); next != last {
			if err := cmp.Or(ctx.Err(), r.redo(next)); err != nil {
				return err
			}
			last = next
		}
	}
	return nil
}

// redo makes a step again, with its operands as they now are for its time. If it no longer narrows, it goes.
func (r *retraction[L]) redo(at moment) error {
	steps := r.logs[at.edge].steps
	i, exists := r.logs[at.edge].find(at.time)
	if !exists {
		return nil
	}
	ab, bc := r.operands(at.edge, steps[i].way)
	r.label, r.first, r.second = r.labelBefore(at.edge.Arc(), at.time), r.labelBefore(ab, at.time), r.labelBefore(bc, at.time)
	r.graph.Revisions++
	result, change, err := r.graph.Calculus.Revise(&r.label, &r.first, &r.second, 0)
	redone := []step[L]{{at.time, steps[i].way, result}}
	if change == Unchanged {
		result, redone = r.label, nil
	}
	if err != nil || !r.exceeds(result, steps[i].result) {
		return err
	}
	r.replace(at.edge, slices.Concat(steps[:i], redone, steps[i+1:]))
	if i+1 < len(steps) {
		r.loosened(at.edge, at.time, steps[i+1].time)
	} else {
		r.loosened(at.edge, at.time, forever)
	}
	return nil
}

// agenda is a heap of moments, earliest first.
type agenda []moment

func (a *agenda) push(m moment) {
	heap := append(*a, m)
	for at := len(heap) - 1; at > 0 && heap[at].time < heap[(at-1)/2].time; at = (at - 1) / 2 {
		heap[at], heap[(at-1)/2] = heap[(at-1)/2], heap[at]
	}
	*a = heap
}

func (a *agenda) pop() moment {
	earliest, heap := (*a)[0], (*a)[:len(*a)-1]
	(*a)[0] = (*a)[len(heap)]
	for at, child := 0, 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].time < heap[child].time {
			child++
		}
		if heap[at].time <= heap[child].time {
			break
		}
		heap[at], heap[child] = heap[child], heap[at]
	}
	*a = heap
	return earliest
}
