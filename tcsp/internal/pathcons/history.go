package pathcons

import (
	"cmp"
	"context"
	"slices"
)

// History keeps a graph path consistent while restrictions come and go. Its calculus must be exact, so that the
// labels depend on the restrictions alone.
//
// It logs each step that narrowed a label: a restriction, or a revision by two other labels as they then were.
// A step depends on earlier ones only, so no two labels can vouch for each other. A call that fails changes nothing.
type History[L any] struct {
	graph *Graph[L]
	trail Trail[L]
	// logs is indexed by edge.
	logs  []log[L]
	clock int64
	// fresh holds the steps of the call under way.
	fresh []*Step[L]
}

type log[L any] struct {
	// steps narrowed this edge, and readers had it as an operand. Both are in order of time.
	steps, readers []*Step[L]
	// loosened is set while a retraction has made the label looser than it was.
	loosened bool
}

// Step is an entry in a history. Its labels are those of the edge's own arc.
type Step[L any] struct {
	time int64
	edge Edge
	// ab and bc are the operands of a revision. A restriction has stated instead.
	ab, bc Arc
	stated *L
	result L
	// A dropped step has left its edge's steps, but may linger among readers. A due one awaits replay.
	dropped, due bool
}

// NewHistory starts to observe a graph that has no restrictions yet.
func NewHistory[L any](graph *Graph[L]) *History[L] {
	h := &History[L]{graph: graph, trail: Trail[L]{graph: graph}}
	graph.Observe = h.observe
	return h
}

// Restrict adds restrictions and spreads them, unless that empties a label. Retract takes the steps that it returns.
func (h *History[L]) Restrict(ctx context.Context, restrictions []Restriction[L]) (steps []*Step[L], consistent bool, err error) {
	g := h.graph
	h.logs = append(h.logs, make([]log[L], len(g.edges)-len(h.logs))...)
	for _, r := range restrictions {
		if r.Arc&1 == 1 {
			r = Restriction[L]{r.Arc.Reverse(), g.Calculus.Converse(r.Label)}
		}
		g.Restrict(r.Arc, r.Label)
		step := &Step[L]{edge: r.Arc.Edge(), stated: &r.Label, result: g.labels[r.Arc]}
		h.add(step)
		steps = append(steps, step)
	}
	err = g.Propagate(ctx)
	consistent = err == nil && !g.emptied
	if h.finish(consistent); !consistent {
		return nil, false, err
	}
	return steps, true, nil
}

func (h *History[L]) observe(ac Arc, label L, ab, bc Arc) {
	if h.trail.save(ac); ab == NoArc {
		return
	}
	if ac&1 == 1 {
		label, ab, bc = h.graph.Calculus.Converse(label), bc.Reverse(), ab.Reverse()
	}
	step := &Step[L]{edge: ac.Edge(), ab: ab, bc: bc, result: label}
	h.add(step)
	for _, operand := range [...]Arc{ab, bc} {
		readers := h.logs[operand.Edge()].readers
		if len(readers) == cap(readers) {
			readers = slices.DeleteFunc(readers, func(s *Step[L]) bool { return s.dropped })
		}
		h.logs[operand.Edge()].readers = append(readers, step)
	}
}

func (h *History[L]) add(step *Step[L]) {
	h.clock++
	step.time = h.clock
	h.logs[step.edge].steps, h.fresh = append(h.logs[step.edge].steps, step), append(h.fresh, step)
}

func (h *History[L]) drop(step *Step[L]) {
	steps := &h.logs[step.edge].steps
	at := countBefore(*steps, step.time)
	*steps, step.dropped = slices.Delete(*steps, at, at+1), true
}

// finish ends a call, and takes back its labels and its fresh steps unless they are to be kept.
func (h *History[L]) finish(keep bool) {
	if !keep {
		h.trail.Undo(0)
		for _, step := range slices.Backward(h.fresh) {
			h.drop(step)
		}
	}
	h.trail.replaced, h.fresh = h.trail.replaced[:0], h.fresh[:0]
}

// labelBefore returns the label that an arc had just before a time.
func (h *History[L]) labelBefore(arc Arc, time int64) L {
	steps := h.logs[arc.Edge()].steps
	at := countBefore(steps, time)
	if at == 0 {
		return h.graph.Calculus.Unknown(h.graph.Ends(arc))
	} else if arc&1 == 1 {
		return h.graph.Calculus.Converse(steps[at-1].result)
	}
	return steps[at-1].result
}

func countBefore[L any](steps []*Step[L], time int64) int {
	at, _ := slices.BinarySearchFunc(steps, time, func(s *Step[L], time int64) int { return cmp.Compare(s.time, time) })
	return at
}
