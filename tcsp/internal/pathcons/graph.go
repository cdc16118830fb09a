// Package pathcons is the propagation loop behind every kind of path consistency.
//
// A [Graph] has a label on each of its edges, and a queue of those that changed. The loop takes an edge
// from the queue and, in each triangle that it is part of, revises the other two sides. Algorithms differ in
// three things only: the [Calculus] that revises a label, the edges that exist, and the [Schedule].
//
// [Network] is the graph behind a solver: sparse, loose, and with proofs. [History] lets a graph take
// constraints back.
package pathcons

// Node is a variable of a graph. Nodes are numbered from 0.
type Node int32

// Edge is a pair of nodes. Edges are numbered from 0, in the order in which they were made.
type Edge int32

// Arc is an edge's number times two, plus one if it leads from the lesser node to the greater.
type Arc int32

// NoArc stands for no arc.
const NoArc Arc = -1

// Edge returns the edge that a runs along.
func (a Arc) Edge() Edge { return Edge(a >> 1) }

// Reverse returns the arc that runs the other way.
func (a Arc) Reverse() Arc { return a ^ 1 }

// Arc returns the arc from the greater node of e to the lesser.
func (e Edge) Arc() Arc { return Arc(2 * e) }

// Change is what became of a label.
type Change uint8

// A label that was Noted is narrower, but is not to be spread.
const (
	Unchanged Change = iota
	Noted
	Narrowed
	Emptied
)

// Calculus is the operators on labels of type L.
type Calculus[L any] interface {
	// Unknown returns the label that allows a any relation to b.
	Unknown(a, b Node) L
	Converse(label L) L
	Intersect(label, allowed L) (L, Change)
	// Revise narrows ac by the composition of ab and bc, and writes to none of them. This run has queued
	// ac so many turns, which lets a calculus end a descent by small steps.
	Revise(ac, ab, bc *L, turns int) (L, Change, error)
}

// Graph is a growing set of nodes and labelled edges. It needs a calculus before use.
type Graph[L any] struct {
	Calculus Calculus[L]
	Schedule
	// Observe, if set, is told of each label just before it is narrowed: by the composition of ab and bc,
	// or from outside if those are NoArc.
	Observe func(ac Arc, label L, ab, bc Arc)
	// Revisions counts the calls of Revise.
	Revisions int

	// labels is indexed by arc, so it holds each label and its converse.
	labels []L
	edges  []edge
	links  [][]link
	// The first clique nodes all have edges to each other, whose numbers follow from theirs. byPair holds the rest.
	clique Node
	byPair map[[2]Node]Edge

	// queue holds the edges whose labels have yet to be spread, from index next on.
	queue             []Edge
	next              int
	run               int32
	emptied, roundDue bool
}

type edge struct {
	// ends holds the greater node, and then the lesser.
	ends [2]Node
	// turns counts how often the edge was queued in the given run.
	run, turns int32
	queued     bool
}

// link is an arc that leaves a node.
type link struct {
	to  Node
	arc Arc
}

// Edges counts the edges.
func (g *Graph[L]) Edges() Edge { return Edge(len(g.edges)) }

// Ends returns the nodes that an arc leads from and to.
func (g *Graph[L]) Ends(arc Arc) (from, to Node) {
	ends := &g.edges[arc.Edge()].ends
	return ends[arc&1], ends[1-arc&1]
}

// Label returns the relation of the node that an arc leads from to the one that it leads to.
func (g *Graph[L]) Label(arc Arc) L { return g.labels[arc] }

// Find returns the arc from a to b, or NoArc.
func (g *Graph[L]) Find(a, b Node) Arc {
	high, low, upward := a, b, Arc(0)
	if a < b {
		high, low, upward = b, a, 1
	}
	if high < g.clique && a != b {
		return Edge(high*(high-1)/2+low).Arc() + upward
	}
	if id, exists := g.byPair[[2]Node{high, low}]; exists {
		return id.Arc() + upward
	}
	return NoArc
}

// Connect returns the arc between two different nodes, and makes its edge if need be.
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

// Complete connects each of the first count nodes to every other. Connect must not have made an edge.
func (g *Graph[L]) Complete(count int) {
	for ; int(g.clique) < count; g.clique++ {
		for low := range g.clique {
			g.addEdge(g.clique, low)
		}
	}
}

func (g *Graph[L]) addEdge(high, low Node) {
	for len(g.links) <= int(high) {
		g.links = append(g.links, nil)
	}
	arc := g.Edges().Arc()
	g.edges = append(g.edges, edge{ends: [2]Node{high, low}})
	g.labels = append(g.labels, g.Calculus.Unknown(high, low), g.Calculus.Unknown(low, high))
	g.links[high] = append(g.links[high], link{low, arc})
	g.links[low] = append(g.links[low], link{high, arc.Reverse()})
}

// set replaces a label, and neither spreads nor reports it.
func (g *Graph[L]) set(arc Arc, label L) {
	g.labels[arc], g.labels[arc.Reverse()] = label, g.Calculus.Converse(label)
}
