package pathcons

import (
	"context"
	"slices"
)

// History keeps a complete graph path consistent while restrictions are added and retracted. The graph's calculus must
// be exact, so that the labels depend only on the restrictions and not on the order of revisions. A call that fails
// changes nothing.
//
// Each revision that narrows a label is logged as a step, with a logical time. A step depends only on the restrictions
// in force and on earlier steps. So two labels cannot justify each other after their common cause has been retracted.
type History[L any] struct {
	graph *Graph[L]
	// logs is indexed by edge.
	logs  []edgeLog[L]
	clock int64

	// These record what the current call has done, so that it can commit or roll back: the labels and the lists of
	// steps that it replaced, and the steps that it added.
	trail    Trail[L]
	replaced []replacement[L]
	newSteps []newStep
}

// edgeLog is the history of one edge. Its labels are those of the edge's forward arc.
type edgeLog[L any] struct {
	// steps is in order of time. Its elements are never modified, so an old slice is enough to roll back.
	steps []step[L]
	// restricted is the intersection of the restrictions.
	restricted   L
	restrictions []*Restriction[L]
	// dependents lists the steps that used this edge as an operand. It may include steps that no longer exist.
	dependents []stepID
}

// step records that a revision through a third node narrowed a label to result.
type step[L any] struct {
	time   int64
	via    Node
	result L
}

// stepID identifies a step.
type stepID struct {
	time int64
	edge Edge
}

// newStep is a step of the current call, which is not yet listed as a dependent of its operands.
type newStep struct {
	stepID
	via Node
}

// replacement holds an edge's list of steps from before a change.
type replacement[L any] struct {
	edge  Edge
	steps []step[L]
}

// NewHistory returns a history for a graph that has no restrictions yet. It sets the graph's Observe.
func NewHistory[L any](graph *Graph[L]) *History[L] {
	h := &History[L]{graph: graph, trail: Trail[L]{graph: graph}}
	graph.Observe = h.observe
	return h
}

// Restrict adds restrictions and propagates them. If that empties a label, it adds none and reports false. To retract
// them later, pass the same slice to Retract.
func (h *History[L]) Restrict(ctx context.Context, restrictions []Restriction[L]) (consistent bool, err error) {
	g := h.graph
	for id := Edge(len(h.logs)); id < g.Edges(); id++ {
		h.logs = append(h.logs, edgeLog[L]{restricted: g.labels[id.Arc()]})
	}

	for _, r := range restrictions {
		g.Restrict(r.Arc, r.Label)
	}
	if err := g.Propagate(ctx); err != nil || g.emptied {
		h.rollBack()
		return false, err
	}

	h.setInForce(restrictions, true)
	h.commit()
	return true, nil
}

// setInForce adds restrictions to the logs of their edges, or removes them.
func (h *History[L]) setInForce(restrictions []Restriction[L], inForce bool) {
	for i := range restrictions {
		r := &restrictions[i]
		log := &h.logs[r.Arc.Edge()]
		if inForce {
			log.restrictions = append(log.restrictions, r)
			h.applyRestriction(log, r)
			continue
		}

		log.restrictions = slices.DeleteFunc(log.restrictions, func(other *Restriction[L]) bool { return other == r })
		log.restricted = h.graph.Calculus.Universal(h.graph.Ends(r.Arc.Edge().Arc()))
		for _, other := range log.restrictions {
			h.applyRestriction(log, other)
		}
	}
}

func (h *History[L]) applyRestriction(log *edgeLog[L], r *Restriction[L]) {
	log.restricted, _ = h.graph.Calculus.Intersect(log.restricted, h.oriented(r.Arc, r.Label))
}

// oriented converts the label of an arc to the label of its edge's forward arc, or back.
func (h *History[L]) oriented(arc Arc, label L) L {
	if arc != arc.Edge().Arc() {
		return h.graph.Calculus.Converse(label)
	}
	return label
}

// observe saves the old label of ac and, if a revision is narrowing it, logs the step.
func (h *History[L]) observe(ac Arc, label L, ab, _ Arc) {
	h.trail.save(ac)
	if ab == NoArc {
		return
	}
	h.clock++
	_, via := h.graph.Ends(ab)
	h.replace(ac.Edge(), append(h.logs[ac.Edge()].steps, step[L]{h.clock, via, h.oriented(ac, label)}))
	h.newSteps = append(h.newSteps, newStep{stepID{h.clock, ac.Edge()}, via})
}

// replace gives an edge a new list of steps, and saves the old list for rollBack.
func (h *History[L]) replace(id Edge, steps []step[L]) {
	h.replaced = append(h.replaced, replacement[L]{id, h.logs[id].steps})
	h.logs[id].steps = steps
}

// operands returns the two arcs that connect the ends of an edge through a third node.
func (h *History[L]) operands(id Edge, via Node) (ab, bc Arc) {
	a, c := h.graph.Ends(id.Arc())
	return h.graph.Find(a, via), h.graph.Find(via, c)
}

// commit makes the changes of the current call permanent.
func (h *History[L]) commit() {
	for _, s := range h.newSteps {
		ab, bc := h.operands(s.edge, s.via)
		h.addDependent(s.stepID, ab.Edge())
		h.addDependent(s.stepID, bc.Edge())
	}
	h.trail.replaced = h.trail.replaced[:0]
	h.replaced = h.replaced[:0]
	h.newSteps = h.newSteps[:0]
}

// rollBack undoes the changes of the current call.
func (h *History[L]) rollBack() {
	h.trail.Undo(0)
	for _, r := range slices.Backward(h.replaced) {
		h.logs[r.edge].steps = r.steps
	}
	h.replaced = h.replaced[:0]
	h.newSteps = h.newSteps[:0]
}

// addDependent records that a step used an edge as an operand. Before the list has to grow, the steps that no longer
// exist are removed from it.
func (h *History[L]) addDependent(dependent stepID, operand Edge) {
	const minCapacity = 8
	dependents := h.logs[operand].dependents
	if len(dependents) == cap(dependents) {
		dependents = slices.DeleteFunc(dependents, func(m stepID) bool {
			_, exists := h.logs[m.edge].find(m.time)
			return !exists
		})
		dependents = slices.Grow(dependents, max(minCapacity, len(dependents)))
	}
	dependents = append(dependents, dependent)
	h.logs[operand].dependents = dependents
}

// find counts the steps before a time, and reports whether there is one at that time.
func (l *edgeLog[L]) find(time int64) (before int, exists bool) {
	before = len(l.steps)
	for before > 0 && l.steps[before-1].time >= time {
		before--
	}
	return before, before < len(l.steps) && l.steps[before].time == time
}

// labelBefore returns the label that an arc has from the restrictions in force and the steps before a time.
func (h *History[L]) labelBefore(arc Arc, time int64) L {
	log := &h.logs[arc.Edge()]
	label := log.restricted
	if count, _ := log.find(time); count > 0 {
		label, _ = h.graph.Calculus.Intersect(label, log.steps[count-1].result)
	}
	return h.oriented(arc, label)
}

// isLooser reports whether a label allows something that another does not.
func (h *History[L]) isLooser(label, other L) bool {
	_, change := h.graph.Calculus.Intersect(label, other)
	return change != Unchanged
}
