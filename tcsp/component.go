package tcsp

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// component is variables that are connected other than through the origin. It includes the origin if one of them
// has a label to it. A path that leaves a component comes back through the origin, so it narrows nothing.
type component struct {
	network *Network
	// extents lists the variables in the order in which they were added. It numbers the nodes of graphs.
	extents []Extent
	// edges belong to the network's graph.
	edges  []pathcons.Edge
	stated []constraint
}

func inOrderOfAdding(x, y Extent) int {
	return cmp.Or(cmp.Compare(x.end, y.end), cmp.Compare(x.shape, y.shape), cmp.Compare(x.start, y.start))
}

func (n *Network) components() []*component {
	leaders := make([]pathcons.Node, len(n.nodes))
	for node := range leaders {
		leaders[node] = pathcons.Node(node)
	}
	leader := func(node pathcons.Node) pathcons.Node {
		for leaders[node] != node {
			node, leaders[node] = leaders[node], leaders[leaders[node]]
		}
		return node
	}
	for edge := range n.graph.Edges() {
		if high, low := n.graph.Ends(edge.Arc()); low != originNode {
			a, b := leader(high), leader(low)
			leaders[max(a, b)] = min(a, b)
		}
	}
	var parts []*component
	partOf := make([]*component, len(leaders))
	for node := originNode + 1; int(node) < len(leaders); node++ {
		if partOf[node] = partOf[leader(node)]; partOf[node] == nil {
			partOf[node] = &component{network: n}
			parts = append(parts, partOf[node])
		}
		partOf[node].extents = append(partOf[node].extents, n.calculus.extents[node])
	}
	for edge := range n.graph.Edges() {
		high, low := n.graph.Ends(edge.Arc())
		part := partOf[high]
		if part.edges = append(part.edges, edge); low == originNode && part.extents[len(part.extents)-1] != At(Origin) {
			part.extents = append(part.extents, At(Origin))
		}
	}
	for _, c := range n.stated {
		part := partOf[max(n.nodes[c.x], n.nodes[c.y])]
		part.stated = append(part.stated, c)
	}
	for _, part := range parts {
		slices.SortFunc(part.extents, inOrderOfAdding)
	}
	return parts
}

// node returns the number of a variable in the component's graphs.
func (c *component) node(x Extent) pathcons.Node {
	at, _ := slices.BinarySearchFunc(c.extents, x, inOrderOfAdding)
	return pathcons.Node(at)
}

func (c *component) calculus(algorithm Algorithm) *calculus {
	return &calculus{extents: c.extents, operator: recipes[algorithm].operator}
}

// graph returns a copy of the component on which the propagation loop takes the given course. It has at most
// room more edges.
func (c *component) graph(ctx context.Context, operators *calculus, course course, room pathcons.Edge) (*pathcons.Graph[label], error) {
	graph := &pathcons.Graph[label]{Calculus: operators, Schedule: pathcons.Schedule{Rounds: course == inRounds}}
	if course == afterChanges || course == inRounds {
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
	limit, err := pathcons.Edge(len(c.edges))+room, ctx.Err()
	if err == nil && course == directional {
		err = graph.Direct(ctx, limit)
	} else if err == nil && course == partial {
		err = graph.Confine(ctx, limit)
	}
	if err == nil && graph.Edges() > limit {
		err = errTooManyPairs
	}
	return graph, err
}

// keep stores in the network what a graph of the component rules out.
func (c *component) keep(graph *pathcons.Graph[label]) {
	whole := c.network
	for edge := range graph.Edges() {
		from, to := graph.Ends(edge.Arc())
		x, y, derived := c.extents[from], c.extents[to], graph.Label(edge.Arc())
		if !derived.metric {
			derived = whole.calculus.related(x, derived.relations, y)
		}
		if _, change := whole.calculus.Intersect(whole.calculus.unknown(x, y), derived); change != pathcons.Unchanged {
			whole.narrow(whole.nodes[x], whole.nodes[y], derived)
		}
	}
}
