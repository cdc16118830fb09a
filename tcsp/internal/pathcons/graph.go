package pathcons

// Node is a variable of a graph. Nodes are numbered from 0.
type Node int32

// Edge is a pair of nodes. Edges are numbered from 0, in the order in which they were made.
type Edge int32

// Arc is an edge with a direction. It is encoded as the edge's number times two, plus one if it leads from the
// lower-numbered node to the higher-numbered one.
type Arc int32

// NoArc stands for no arc.
const NoArc Arc = -1

// Edge returns the edge that a runs along.
func (a Arc) Edge() Edge { return Edge(a >> 1) }

// Reverse returns the arc that runs the other way.
func (a Arc) Reverse() Arc { return a ^ 1 }

// Arc returns the forward arc of e, which leads from its higher-numbered node to its lower-numbered one.
func (e Edge) Arc() Arc { return Arc(2 * e) }

// Change is the effect of an operation on a label.
type Change uint8

// The effects. NarrowedNoQueue means that the label is narrower, but that the change should not be propagated.
const (
	Unchanged Change = iota
	NarrowedNoQueue
	Narrowed
	Emptied
)

// Calculus defines the operations on labels of type L.
type Calculus[L any] interface {
	// Universal returns the label that allows every relation of a to b.
	Universal(a, b Node) L
	// Converse turns the label of a to b into the label of b to a.
	Converse(label L) L
	// Intersect returns the part of a label that is allowed.
	Intersect(label, allowed L) (L, Change)
	// Revise returns ac narrowed by the composition of ab and bc, and modifies none of them. timesQueued says how often
	// this run has queued ac, so that a calculus can cut short a long series of small changes.
	Revise(ac, ab, bc *L, timesQueued int) (L, Change, error)
}

// Graph is a growing set of nodes and labelled edges. Calculus must be set before use.
type Graph[L any] struct {
	Calculus Calculus[L]
	Schedule
	// Observe, if set, is called just before ac gets a narrower label. ab and bc are the operands of the revision, or
	// NoArc if the label comes from Restrict.
	Observe func(ac Arc, label L, ab, bc Arc)
	// Revisions counts the calls of Revise.
	Revisions int

	// labels is indexed by arc, so it holds each label and its converse.
	labels     []L
	edges      []edge
	neighbours [][]neighbour
	// The first cliqueSize nodes all have edges to each other, and Find computes the numbers of those edges. byPair
	// holds the numbers of all other edges.
	cliqueSize Node
	byPair     map[[2]Node]Edge

	// queue holds, from index next on, the edges whose changes have yet to be propagated.
	queue []Edge
	next  int
	// run numbers the current run.
	run     int32
	emptied bool
	// roundDue is set if the schedule calls for all edges to be queued again.
	roundDue bool
}

type edge struct {
	// ends holds the higher-numbered node, and then the lower-numbered one.
	ends [2]Node
	// timesQueued counts how often the edge was queued in the run with the number run.
	run, timesQueued int32
	queued           bool
}

// neighbour is an adjacent node, with the arc that leads to it.
type neighbour struct {
	to  Node
	arc Arc
}

// Edges returns the number of edges.
func (g *Graph[L]) Edges() Edge { return Edge(len(g.edges)) }

// Ends returns the nodes that an arc leads from and to.
func (g *Graph[L]) Ends(arc Arc) (from, to Node) {
	ends := &g.edges[arc.Edge()].ends
	return ends[arc&1], ends[1-arc&1]
}

// Label returns the allowed relations of an arc's first node to its second.
func (g *Graph[L]) Label(arc Arc) L { return g.labels[arc] }

// Find returns the arc from a to b, or NoArc.
func (g *Graph[L]) Find(a, b Node) Arc {
	high, low, upward := a, b, Arc(0)
	if a < b {
		high, low, upward = b, a, 1
	}
	if high < g.cliqueSize && a != b {
		return Edge(high*(high-1)/2+low).Arc() + upward
	}
	if id, exists := g.byPair[[2]Node{high, low}]; exists {
		return id.Arc() + upward
	}
	return NoArc
}

// Connect returns the arc between two different nodes, and adds the edge if it is missing.
func (g *Graph[L]) Connect(a, b Node) Arc {
	if arc := g.Find(a, b); arc != NoArc {
		return arc
	}
	if g.byPair == nil {
		g.byPair = map[[2]Node]Edge{}
	}
	g.byPair[[2]Node{max(a, b), min(a, b)}] = g.Edges()
	g.addEdge(max(a, b), min(a, b))
	return g.Find(a, b)
}

// Complete connects each of the first count nodes to every other. It must not be called once Connect has added an edge.
func (g *Graph[L]) Complete(count int) {
	for ; int(g.cliqueSize) < count; g.cliqueSize++ {
		for low := range g.cliqueSize {
			g.addEdge(g.cliqueSize, low)
		}
	}
}

func (g *Graph[L]) addEdge(high, low Node) {
	for len(g.neighbours) <= int(high) {
		g.neighbours = append(g.neighbours, nil)
	}
	arc := g.Edges().Arc()
	g.edges = append(g.edges, edge{ends: [2]Node{high, low}})
	g.labels = append(g.labels, g.Calculus.Universal(high, low), g.Calculus.Universal(low, high))
	g.neighbours[high] = append(g.neighbours[high], neighbour{low, arc})
	g.neighbours[low] = append(g.neighbours[low], neighbour{high, arc.Reverse()})
}

// set replaces a label without queuing the edge or calling Observe.
func (g *Graph[L]) set(arc Arc, label L) {
	g.labels[arc] = label
	g.labels[arc.Reverse()] = g.Calculus.Converse(label)
}
