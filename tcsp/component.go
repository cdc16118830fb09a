package tcsp

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// component is a set of variables that stays connected when the origin is taken out of the network. It also includes
// the origin if one of them has an edge to it. A path that leaves a component must return through the origin, so other
// components cannot narrow its labels.
type component struct {
	network *Network
	// extents lists the variables in the order in which they were added. The index of each is its node in buildGraph.
	extents []Extent
	// edges belong to the network's graph.
	edges  []pathcons.Edge
	stated []constraint
}

// compareExtents orders variables as they were added. A period comes just after its end point.
func compareExtents(x, y Extent) int {
	return cmp.Or(cmp.Compare(x.end, y.end), cmp.Compare(x.shape, y.shape), cmp.Compare(x.start, y.start))
}

// unionFind holds the parent of each node in a forest of disjoint sets. The root of a set is its lowest node.
type unionFind []pathcons.Node

func newUnionFind(size int) unionFind {
	parents := make(unionFind, size)
	for node := range parents {
		parents[node] = pathcons.Node(node)
	}
	return parents
}

func (u unionFind) root(node pathcons.Node) pathcons.Node {
	for u[node] != node {
		parent := u[node]
		u[node] = u[parent] // Shorten the path for later calls.
		node = parent
	}
	return node
}

func (u unionFind) union(a, b pathcons.Node) {
	a, b = u.root(a), u.root(b)
	u[max(a, b)] = min(a, b)
}

// components splits the network's variables, edges and constraints into components.
func (n *Network) components() []*component {
	sets := newUnionFind(len(n.nodes))
	for edge := range n.graph.Edges() {
		if high, low := n.graph.Ends(edge.Arc()); low != originNode {
			sets.union(high, low)
		}
	}

	var parts []*component
	partOf := make([]*component, len(sets))
	for node := originNode + 1; int(node) < len(sets); node++ {
		partOf[node] = partOf[sets.root(node)]
		if partOf[node] == nil {
			partOf[node] = &component{network: n}
			parts = append(parts, partOf[node])
		}
		partOf[node].extents = append(partOf[node].extents, n.calculus.extents[node])
	}

	for edge := range n.graph.Edges() {
		high, low := n.graph.Ends(edge.Arc())
		part := partOf[high]
		part.edges = append(part.edges, edge)
		if low == originNode && part.extents[len(part.extents)-1] != At(Origin) {
			part.extents = append(part.extents, At(Origin))
		}
	}
	for _, c := range n.stated {
		part := partOf[max(n.nodes[c.x], n.nodes[c.y])]
		part.stated = append(part.stated, c)
	}

	for _, part := range parts {
		slices.SortFunc(part.extents, compareExtents)
	}
	return parts
}

// node returns the number of a variable in the component's graphs.
func (c *component) node(x Extent) pathcons.Node {
	at, _ := slices.BinarySearchFunc(c.extents, x, compareExtents)
	return pathcons.Node(at)
}

func (c *component) calculus(algorithm Algorithm) *calculus {
	return &calculus{extents: c.extents, operator: algorithmSpecs[algorithm].operator}
}

// buildGraph copies the component into a graph that is set up for a strategy. It fails if that takes more than
// spareEdges new edges.
func (c *component) buildGraph(
	ctx context.Context, operators *calculus, strategy strategy, spareEdges pathcons.Edge,
) (*pathcons.Graph[label], error) {
	graph := &pathcons.Graph[label]{Calculus: operators, Schedule: pathcons.Schedule{Rounds: strategy == inRounds}}
	if strategy == afterChanges || strategy == inRounds {
		if len(c.extents) > maxConnected {
			return nil, errTooManyVariables
		}
		graph.Complete(len(c.extents))
	}

	whole := c.network
	for _, edge := range c.edges {
		from, to := whole.graph.Ends(edge.Arc())
		arc := graph.Connect(c.node(whole.calculus.extents[from]), c.node(whole.calculus.extents[to]))
		graph.Restrict(arc, whole.graph.Label(edge.Arc()))
	}

	limit := pathcons.Edge(len(c.edges)) + spareEdges
	err := ctx.Err()
	if err == nil && strategy == directional {
		err = graph.MakeDirectional(ctx, limit)
	} else if err == nil && strategy == partial {
		err = graph.MakePartial(ctx, limit)
	}
	if err == nil && graph.Edges() > limit {
		err = errTooManyPairs
	}
	return graph, err
}

// storeLabels copies the labels of a graph of the component into the network, except for those that allow everything.
func (c *component) storeLabels(graph *pathcons.Graph[label]) {
	whole := c.network
	for edge := range graph.Edges() {
		from, to := graph.Ends(edge.Arc())
		x, y := c.extents[from], c.extents[to]
		derived := graph.Label(edge.Arc())
		if !derived.metric {
			derived = whole.calculus.labelOf(x, derived.relations, y)
		}
		_, change := whole.calculus.Intersect(whole.calculus.universal(x, y), derived)
		if change != pathcons.Unchanged {
			whole.narrow(whole.nodes[x], whole.nodes[y], derived)
		}
	}
}
