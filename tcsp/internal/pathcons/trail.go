package pathcons

// Trail remembers the labels that a graph replaces, so that they can be put back.
type Trail[L any] struct {
	graph    *Graph[L]
	replaced []Restriction[L]
}

// Restriction is a label for an arc.
type Restriction[L any] struct {
	Arc   Arc
	Label L
}

// NewTrail starts to observe a graph.
func NewTrail[L any](graph *Graph[L]) *Trail[L] {
	t := &Trail[L]{graph: graph}
	graph.Observe = func(ac Arc, _ L, _, _ Arc) { t.save(ac) }
	return t
}

func (t *Trail[L]) save(arc Arc) {
	t.replaced = append(t.replaced, Restriction[L]{arc, t.graph.labels[arc]})
}

// Mark names the present labels, which must have been propagated.
func (t *Trail[L]) Mark() int { return len(t.replaced) }

// Undo returns to a mark.
func (t *Trail[L]) Undo(mark int) {
	for i := len(t.replaced) - 1; i >= mark; i-- {
		t.graph.set(t.replaced[i].Arc, t.replaced[i].Label)
	}
	t.replaced = t.replaced[:mark]
	t.graph.forgetQueue()
}
