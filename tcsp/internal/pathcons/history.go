package pathcons

import (
	"context"
	"slices"
)

// History keeps a complete graph path consistent while restrictions come and go. Its calculus must be exact, so
// that the labels depend on the restrictions alone. A call that fails changes nothing.
//
// It logs each step that narrowed a label. A step rests only on the restrictions in force and on steps of an
// earlier time, so no two labels can vouch for each other.
type History[L any] struct {
	graph *Graph[L]
	// logs is indexed by edge.
	logs  []log[L]
	clock int64

	// The call under way has replaced these labels and these lists of steps, and has made these steps.
	trail    Trail[L]
	replaced []replacement[L]
	fresh    []freshStep
}

// log is the history of one edge. Its labels are those of the edge's own arc.
type log[L any] struct {
	// steps are in order of time. They are appended to, or replaced as a whole.
	steps []step[L]
	// stated is the intersection of the restrictions.
	stated       L
	restrictions []*Restriction[L]
	// readers names the steps that have the label as an operand, and some that are gone.
	readers []moment
}

// step says that a revision by way of a third node left a label at result.
type step[L any] struct {
	time   int64
	way    Node
	result L
}

// moment names a step.
type moment struct {
	time int64
	edge Edge
}

type freshStep struct {
	moment
	way Node
}

type replacement[L any] struct {
	edge  Edge
	steps []step[L]
}

// NewHistory starts to observe a graph that has no restrictions yet.
func NewHistory[L any](graph *Graph[L]) *History[L] {
	h := &History[L]{graph: graph, trail: Trail[L]{graph: graph}}
	graph.Observe = h.observe
	return h
}

// Restrict adds restrictions and spreads them, unless that empties a label. The slice identifies them to Retract.
func (h *History[L]) Restrict(ctx context.Context, restrictions []Restriction[L]) (consistent bool, err error) {
	g := h.graph
	for id := Edge(len(h.logs)); id < g.Edges(); id++ {
		h.logs = append(h.logs, log[L]{stated: g.labels[id.Arc()]})
	}
	for _, r := range restrictions {
		g.Restrict(r.Arc, r.Label)
	}
	if err := g.Propagate(ctx); err != nil || g.emptied {
		h.rollBack()
		return false, err
	}
	h.enforce(restrictions, true)
	h.commit()
	return true, nil
}

// enforce enters restrictions in the logs of their edges, or strikes them out.
func (h *History[L]) enforce(restrictions []Restriction[L], inForce bool) {
	for i := range restrictions {
		r := &restrictions[i]
		log := &h.logs[r.Arc.Edge()]
		if inForce {
			log.restrictions = append(log.restrictions, r)
			h.state(log, r)
			continue
		}
		log.restrictions = slices.DeleteFunc(log.restrictions, func(other *Restriction[L]) bool { return other == r })
		log.stated = h.graph.Calculus.Unknown(h.graph.Ends(r.Arc.Edge().Arc()))
		for _, other := range log.restrictions {
			h.state(log, other)
		}
	}
}

func (h *History[L]) state(log *log[L], r *Restriction[L]) {
	log.stated, _ = h.graph.Calculus.Intersect(log.stated, h.turned(r.Arc, r.Label))
}

// turned turns the label of an arc into that of its edge's own arc, or back.
func (h *History[L]) turned(arc Arc, label L) L {
	if arc != arc.Edge().Arc() {
		return h.graph.Calculus.Converse(label)
	}
	return label
}

func (h *History[L]) observe(ac Arc, label L, ab, _ Arc) {
	if h.trail.save(ac); ab != NoArc {
		h.clock++
		_, way := h.graph.Ends(ab)
		h.replace(ac.Edge(), append(h.logs[ac.Edge()].steps, step[L]{h.clock, way, h.turned(ac, label)}))
		h.fresh = append(h.fresh, freshStep{moment{h.clock, ac.Edge()}, way})
	}
}

func (h *History[L]) replace(id Edge, steps []step[L]) {
	h.replaced = append(h.replaced, replacement[L]{id, h.logs[id].steps})
	h.logs[id].steps = steps
}

// operands returns the two arcs that lead along an edge by way of a third node.
func (h *History[L]) operands(id Edge, way Node) (ab, bc Arc) {
	a, c := h.graph.Ends(id.Arc())
	return h.graph.Find(a, way), h.graph.Find(way, c)
}

func (h *History[L]) commit() {
	for _, s := range h.fresh {
		ab, bc := h.operands(s.edge, s.way)
		h.subscribe(s.moment, ab.Edge())
		h.subscribe(s.moment, bc.Edge())
	}
	h.trail.replaced, h.replaced, h.fresh = h.trail.replaced[:0], h.replaced[:0], h.fresh[:0]
}

func (h *History[L]) rollBack() {
	h.trail.Undo(0)
	for _, r := range slices.Backward(h.replaced) {
		h.logs[r.edge].steps = r.steps
	}
	h.replaced, h.fresh = h.replaced[:0], h.fresh[:0]
}

// subscribe makes a step a reader of an edge. A full list is first rid of steps that are gone.
func (h *History[L]) subscribe(reader moment, operand Edge) {
	const leastRoom = 8
	readers := h.logs[operand].readers
	if len(readers) == cap(readers) {
		readers = slices.DeleteFunc(readers, func(m moment) bool {
			_, exists := h.logs[m.edge].find(m.time)
			return !exists
		})
		readers = slices.Grow(readers, max(leastRoom, len(readers)))
	}
	readers = append(readers, reader)
	h.logs[operand].readers = readers
}

// find counts the steps before a time, and reports whether there is one at that time.
func (l *log[L]) find(time int64) (before int, exists bool) {
	before = len(l.steps)
	for before > 0 && l.steps[before-1].time >= time {
		before--
	}
	return before, before < len(l.steps) && l.steps[before].time == time
}

// labelBefore returns what the restrictions, and the steps before a time, say of an arc.
func (h *History[L]) labelBefore(arc Arc, time int64) L {
	log := &h.logs[arc.Edge()]
	label := log.stated
	if count, _ := log.find(time); count > 0 {
		label, _ = h.graph.Calculus.Intersect(label, log.steps[count-1].result)
	}
	return h.turned(arc, label)
}

// exceeds reports whether a label allows something that another does not.
func (h *History[L]) exceeds(label, other L) bool {
	_, change := h.graph.Calculus.Intersect(label, other)
	return change != Unchanged
}
