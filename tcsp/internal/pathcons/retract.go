package pathcons

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// forever is later than every step.
const forever = math.MaxInt64

// Retract removes restrictions. It first replays the steps that depended on them, in order of time, and goes on to the
// dependents of each step whose result changes. It then revises the labels that have become looser, because revisions
// that changed nothing before, and so were never logged, may now narrow them.
func (h *History[L]) Retract(ctx context.Context, restrictions []Restriction[L]) error {
	r := retraction[L]{History: h}
	h.setInForce(restrictions, false)
	for _, restriction := range restrictions {
		id := restriction.Arc.Edge()
		for _, s := range h.logs[id].steps {
			r.pending.push(stepID{s.time, id})
		}
		r.scheduleDependents(id, 0, forever)
	}

	err := r.replay(ctx)
	if err == nil {
		err = h.rederive(ctx, r.looser)
	}
	if err != nil {
		h.rollBack()
		h.setInForce(restrictions, true)
		return err
	}
	h.commit()
	return nil
}

// retraction is the state of a replay.
type retraction[L any] struct {
	*History[L]
	pending stepHeap
	// looser lists the edges whose current labels may be narrower than the remaining restrictions justify.
	looser []Edge
	// These are the operands of the step being redone. As fields, they need no allocation for each step.
	label, first, second L
}

// scheduleDependents handles an edge whose label has become looser between two times. It schedules the steps that read
// the label then, and the edge's own next step.
func (r *retraction[L]) scheduleDependents(id Edge, from, until int64) {
	for _, dependent := range r.logs[id].dependents {
		if from < dependent.time && dependent.time < until {
			r.pending.push(dependent)
		}
	}
	if until == forever {
		r.looser = append(r.looser, id)
	} else {
		r.pending.push(stepID{until, id})
	}
}

// replay redoes each pending step once, earliest first.
func (r *retraction[L]) replay(ctx context.Context) error {
	for last := (stepID{}); len(r.pending) > 0; {
		if next := r.pending.pop(); next != last {
			if err := cmp.Or(ctx.Err(), r.redo(next)); err != nil {
				return err
			}
			last = next
		}
	}
	return nil
}

// redo repeats a step with the labels that its operands now have at its time. A step that no longer narrows its label
// is deleted.
func (r *retraction[L]) redo(at stepID) error {
	steps := r.logs[at.edge].steps
	i, exists := r.logs[at.edge].find(at.time)
	if !exists {
		return nil
	}
	ab, bc := r.operands(at.edge, steps[i].via)

	r.label = r.labelBefore(at.edge.Arc(), at.time)
	r.first = r.labelBefore(ab, at.time)
	r.second = r.labelBefore(bc, at.time)
	r.graph.Revisions++
	result, change, err := r.graph.Calculus.Revise(&r.label, &r.first, &r.second, 0)
	redone := []step[L]{{at.time, steps[i].via, result}}
	if change == Unchanged {
		result, redone = r.label, nil
	}
	if err != nil || !r.isLooser(result, steps[i].result) {
		return err
	}

	r.replace(at.edge, slices.Concat(steps[:i], redone, steps[i+1:]))
	if i+1 < len(steps) {
		r.scheduleDependents(at.edge, at.time, steps[i+1].time)
	} else {
		r.scheduleDependents(at.edge, at.time, forever)
	}
	return nil
}

// stepHeap is a binary heap of steps, with the earliest on top.
type stepHeap []stepID

func (a *stepHeap) push(m stepID) {
	heap := append(*a, m)
	for at := len(heap) - 1; at > 0 && heap[at].time < heap[(at-1)/2].time; at = (at - 1) / 2 {
		heap[at], heap[(at-1)/2] = heap[(at-1)/2], heap[at]
	}
	*a = heap
}

func (a *stepHeap) pop() stepID {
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
