package pathcons

// Trail is an undo log of a graph's labels, for backtracking.
type Trail[L any] struct {
	graph    *Graph[L]
	replaced []Restriction[L]
}

// Restriction is a label for an arc.
type Restriction[L any] struct {
	Arc   Arc
	Label L
}

// NewTrail returns a trail that logs the graph's changes from now on. It sets the graph's Observe.
func NewTrail[L any](graph *Graph[L]) *Trail[L] {
	t := &Trail[L]{graph: graph}
	graph.Observe = func(ac Arc, _ L, _, _ Arc) { t.save(ac) }
	return t
}

func (t *Trail[L]) save(arc Arc) {
	t.replaced = append(t.replaced, Restriction[L]{arc, t.graph.labels[arc]})
}

// Mark returns a position for Undo. All changes so far must have been propagated.
func (t *Trail[L]) Mark() int { return len(t.replaced) }

// Undo restores the labels that the graph had at a mark.
func (t *Trail[L]) Undo(mark int) {
	for i := len(t.replaced) - 1; i >= mark; i-- {
		t.graph.set(t.replaced[i].Arc, t.replaced[i].Label)
	}
	t.replaced = t.replaced[:mark]
	t.graph.clearQueue()
}
