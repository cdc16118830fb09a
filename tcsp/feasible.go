package tcsp

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// Feasible computes the minimal network of a qualitative network. Afterwards the method Relations gives, for any two
// variables, exactly the relations that they have in some world. Feasible reports whether there is a world, and fails
// with [ErrMetric] on a metric network.
//
// If every set of relations is pointisable, this is van Beek's FEASIBLE, which takes polynomial time. Otherwise it
// searches as [Network.Scenario] does, once for each relation that no world so far has shown.
func (n *Network) Feasible(ctx context.Context) (consistent bool, err error) {
	if err := n.checkQualitative(ctx); err != nil || n.refuted {
		return false, err
	}
	return n.narrowComponents(func(part *component, spareEdges pathcons.Edge) (*pathcons.Graph[label], error) {
		search := backtracker{component: part, split: byPointisable, solveLeaf: part.solvePointisable}
		graph, err := part.buildGraph(ctx, part.qualitativeCalculus(), afterChanges, spareEdges)
		if err != nil {
			return nil, err
		}
		if search.hasChoices() {
			return graph, search.keepRelationsWithWorlds(ctx, graph)
		}
		return graph, part.keepFeasibleOrders(ctx, graph)
	})
}

// keepFeasibleOrders narrows a graph of a pointisable component to what the minimal network of its points allows.
func (c *component) keepFeasibleOrders(ctx context.Context, graph *pathcons.Graph[label]) error {
	points, numbers := c.points()
	if len(points) > maxConnected {
		return errTooManyVariables
	}

	instants := &calculus{extents: make([]Extent, len(points)), qualitative: true}
	orders := &pathcons.Graph[label]{Calculus: instants}
	orders.Complete(len(points))
	arc := func(a, b Point) pathcons.Arc {
		return orders.Find(pathcons.Node(numbers[a]), pathcons.Node(numbers[b]))
	}

	possible := true
	c.eachPointOrder(c.stated, func(a Point, r Relations, b Point) {
		if a != b {
			orders.Restrict(arc(a, b), label{relations: r})
		}
		possible = possible && (a != b || r&Equals != 0)
	})

	if err := c.network.propagate(ctx, orders); err != nil {
		return err
	}
	if err := breakForbiddenSubgraphs(ctx, orders, pathcons.Node(len(points))); err != nil {
		return err
	}

	order := func(a, b Point) Relations {
		if !possible || orders.Emptied() {
			return 0
		}
		if a == b {
			return Equals
		}
		return orders.Label(arc(a, b)).relations
	}

	for edge := range graph.Edges() {
		from, to := graph.Ends(edge.Arc())
		graph.Restrict(edge.Arc(), label{relations: relationsByEndpoints(c.extents[from], c.extents[to], order)})
	}
	return nil
}

// breakForbiddenSubgraphs draws the one conclusion that path consistency misses in the point algebra. If v differs from
// w, and s <= v <= t and s <= w <= t, then s < t. Van Beek calls that pattern the forbidden subgraph.
func breakForbiddenSubgraphs(ctx context.Context, orders *pathcons.Graph[label], count pathcons.Node) error {
	atMost := func(a, b pathcons.Node) bool {
		return a != b && orders.Label(orders.Find(a, b)).relations == Before|Equals
	}
	for edge := range orders.Edges() {
		if orders.Label(edge.Arc()).relations != Before|After {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}

		v, w := orders.Ends(edge.Arc())
		var lower, upper []pathcons.Node
		for other := range count {
			if atMost(other, v) && atMost(other, w) {
				lower = append(lower, other)
			} else if atMost(v, other) && atMost(w, other) {
				upper = append(upper, other)
			}
		}
		for _, s := range lower {
			for _, t := range upper {
				orders.Restrict(orders.Find(s, t), label{relations: Before})
			}
		}
	}
	return nil
}

// keepRelationsWithWorlds narrows a complete graph of the component to the relations for which a search finds a world.
func (b *backtracker) keepRelationsWithWorlds(ctx context.Context, graph *pathcons.Graph[label]) error {
	found := make([]Relations, graph.Edges())
	// Each world shows a relation for every edge. Returning false stops the search at its first world.
	note := func(world World) bool {
		for edge := range graph.Edges() {
			from, to := graph.Ends(edge.Arc())
			found[edge] |= world.Relation(b.extents[from], b.extents[to])
		}
		return false
	}

	possible, err := b.start(ctx, b.qualitativeCalculus(), afterChanges)
	for edge := pathcons.Edge(0); edge < graph.Edges() && possible && err == nil; edge++ {
		from, to := graph.Ends(edge.Arc())
		for member := range b.labels.Label(edge.Arc()).relations.Each() {
			if found[edge]&member == 0 && err == nil {
				assumed := relationConstraint(b.extents[from], member, b.extents[to])
				err = b.searchWith(ctx, assumed, note)
			}
		}
		possible = found[edge] != 0
	}

	for edge := range graph.Edges() {
		graph.Restrict(edge.Arc(), label{relations: found[edge]})
	}
	return err
}

// searchWith searches as if one more constraint had been stated.
func (b *backtracker) searchWith(ctx context.Context, c constraint, yield func(World) bool) error {
	arc := b.labels.Find(b.node(c.x), b.node(c.y))
	count := len(b.stated)
	b.stated = append(b.stated, c)
	b.arcs = append(b.arcs, arc)
	_, err := b.try(ctx, arc, c.label, yield)
	b.stated, b.arcs = b.stated[:count], b.arcs[:count]
	return err
}
