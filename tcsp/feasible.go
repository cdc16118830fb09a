package tcsp

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// Feasible narrows a qualitative network until its method Relations gives, for any two of its variables, exactly
// the relations that hold in some world. It reports whether there is a world, and fails with [ErrMetric] on other
// networks.
//
// If every set of relations is pointisable, this is van Beek's FEASIBLE, which takes polynomial time. If not, it
// searches as [Network.Scenario] does, for each relation that no world so far has shown.
func (n *Network) Feasible(ctx context.Context) (consistent bool, err error) {
	if err := n.readyForOrders(ctx); err != nil || n.refuted {
		return false, err
	}
	return n.narrowEach(func(part *component, room pathcons.Edge) (*pathcons.Graph[label], error) {
		search := backtracker{component: part, split: byPointisable, decide: part.rank}
		graph, err := part.graph(ctx, part.ordinal(), afterChanges, room)
		if err != nil {
			return nil, err
		} else if search.hasChoices() {
			return graph, search.keepWitnessed(ctx, graph)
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
	instants := &calculus{extents: make([]Extent, len(points)), ordinal: true}
	orders := &pathcons.Graph[label]{Calculus: instants}
	orders.Complete(len(points))
	arc := func(a, b Point) pathcons.Arc {
		return orders.Find(pathcons.Node(numbers[a]), pathcons.Node(numbers[b]))
	}
	possible := true
	c.orders(c.stated, func(a Point, r Relations, b Point) {
		if a != b {
			orders.Restrict(arc(a, b), label{relations: r})
		}
		possible = possible && (a != b || r&Equals != 0)
	})
	if err := c.network.propagate(ctx, orders); err != nil {
		return err
	} else if err := separate(ctx, orders, pathcons.Node(len(points))); err != nil {
		return err
	}
	order := func(a, b Point) Relations {
		if !possible || orders.Emptied() {
			return 0
		} else if a == b {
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

// separate draws the one conclusion that path consistency misses in the point algebra: if two points that differ
// both lie from s to t, then s is before t.
func separate(ctx context.Context, orders *pathcons.Graph[label], count pathcons.Node) error {
	atMost := func(a, b pathcons.Node) bool {
		return a != b && orders.Label(orders.Find(a, b)).relations == Before|Equals
	}
	for edge := range orders.Edges() {
		if orders.Label(edge.Arc()).relations != Before|After {
			continue
		} else if err := ctx.Err(); err != nil {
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

// keepWitnessed narrows a complete graph of the component to the relations for which a search finds a world.
func (b *backtracker) keepWitnessed(ctx context.Context, graph *pathcons.Graph[label]) error {
	witnessed := make([]Relations, graph.Edges())
	note := func(world World) bool {
		for edge := range graph.Edges() {
			from, to := graph.Ends(edge.Arc())
			witnessed[edge] |= world.Relation(b.extents[from], b.extents[to])
		}
		return false
	}
	possible, err := b.start(ctx, b.ordinal(), afterChanges)
	for edge := pathcons.Edge(0); edge < graph.Edges() && possible && err == nil; edge++ {
		from, to := graph.Ends(edge.Arc())
		for member := range b.labels.Label(edge.Arc()).relations.Each() {
			if witnessed[edge]&member == 0 && err == nil {
				err = b.given(ctx, relationConstraint(b.extents[from], member, b.extents[to]), note)
			}
		}
		possible = witnessed[edge] != 0
	}
	for edge := range graph.Edges() {
		graph.Restrict(edge.Arc(), label{relations: witnessed[edge]})
	}
	return err
}

// given searches as if one more constraint had been stated.
func (b *backtracker) given(ctx context.Context, c constraint, yield func(World) bool) error {
	arc, count := b.labels.Find(b.node(c.x), b.node(c.y)), len(b.stated)
	b.stated, b.arcs = append(b.stated, c), append(b.arcs, arc)
	_, err := b.try(ctx, arc, c.label, yield)
	b.stated, b.arcs = b.stated[:count], b.arcs[:count]
	return err
}
