package tcsp

import (
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Network holds constraints on pairs of points and periods, as in Meiri's combined model: sets of ranges between
// points, and [Relations] between any two variables. It starts with only the origin, and adds a variable when a
// constraint first uses it.
//
// Stating a constraint derives nothing. [Network.Tighten] does that, and the network keeps the narrowed labels.
type Network struct {
	variables
	stated     []constraint
	outOfRange bool
	effort     Effort
}

// Effort counts work, in steps that do not depend on the machine.
type Effort struct {
	// Revisions counts how often a label was checked against the two other sides of a triangle.
	Revisions int
	// Choices counts the alternatives that searches tried, and DeadEnds those that failed without a further choice.
	Choices, DeadEnds int
}

// NewNetwork returns a network that has only the origin.
func NewNetwork() *Network { return &Network{variables: newVariables()} }

// Constrain states that a - b is one of gaps. A finite end beyond [MaxConstant] makes later computations
// fail with [ErrRange].
func (n *Network) Constrain(a, b Point, gaps ranges.Set) { n.addConstraint(gapConstraint(a, b, gaps)) }

// Relate states that x has one of the relations to y, and that each starts before it ends if it is a period.
func (n *Network) Relate(x Extent, r Relations, y Extent) {
	n.addConstraint(relationConstraint(x, r, y))
}

// Require states what c implies about pairs of points. From a disjunction it keeps only what all alternatives imply
// about the same pair. It reports whether that is equivalent to c. If not, the network may have worlds that violate c.
func (n *Network) Require(c Condition) (whole bool) {
	n.outOfRange = !n.notePoints(c) || n.outOfRange
	constraints, whole := c.constraints()
	for _, implied := range constraints {
		n.addConstraint(implied)
	}
	return whole
}

func (n *Network) addConstraint(c constraint) {
	err := c.check()
	if errors.Is(err, ErrRange) {
		n.outOfRange = true
		return
	}
	if err != nil {
		n.refuted = true
		return
	}

	for _, part := range n.withEndpointConstraints(c) {
		n.narrow(n.node(part.x), n.node(part.y), part.label)
	}
	if c.x != c.y {
		n.stated = append(n.stated, c)
	}
}

func (n *Network) narrow(from, to pathcons.Node, allowed label) {
	n.graph.Restrict(n.graph.Connect(from, to), allowed)
	n.refuted = n.refuted || n.graph.Emptied()
}

// Effort returns the work of all calls so far.
func (n *Network) Effort() Effort { return n.effort }

// Tighten narrows the network's labels with an algorithm, and keeps all worlds. If it reports false, there is no world.
// If it reports true, there may still be none. After an error the network still has the same worlds.
//
// Components that are connected only through the origin, or not at all, are tightened separately. A pair from two
// components gets no label, and Gaps and Relations derive their answer from each member's label to the origin.
func (n *Network) Tighten(ctx context.Context, algorithm Algorithm) (consistent bool, err error) {
	if err := n.checkReady(ctx, algorithm); err != nil || n.refuted {
		return false, err
	}
	return n.narrowComponents(func(part *component, spareEdges pathcons.Edge) (*pathcons.Graph[label], error) {
		graph, err := part.buildGraph(ctx, part.calculus(algorithm), algorithmSpecs[algorithm].strategy, spareEdges)
		if err != nil {
			return nil, err
		}
		return graph, n.propagate(ctx, graph)
	})
}

// componentNarrower returns a narrowed graph of a component. The graph may have at most spareEdges new edges.
type componentNarrower func(part *component, spareEdges pathcons.Edge) (*pathcons.Graph[label], error)

// narrowComponents narrows each component, and stores the resulting labels in the network.
func (n *Network) narrowComponents(narrowed componentNarrower) (consistent bool, err error) {
	spareEdges := pathcons.Edge(maxAddedPairs)
	for _, part := range n.components() {
		graph, err := narrowed(part, spareEdges)
		if err != nil {
			return false, err
		}
		if graph.Emptied() {
			n.refuted = true
			return false, nil
		}
		spareEdges -= graph.Edges() - pathcons.Edge(len(part.edges))
		part.storeLabels(graph)
	}
	return true, nil
}

// checkReady returns the error, if any, that prevents a computation from starting.
func (n *Network) checkReady(ctx context.Context, algorithm Algorithm) error {
	if n.outOfRange {
		return ErrRange
	}
	if err := algorithm.check(); err != nil {
		return err
	}
	return ctx.Err()
}

// propagate runs the propagation loop on a graph, and adds its revisions to the network's effort.
func (n *Network) propagate(ctx context.Context, graph *pathcons.Graph[label]) error {
	before := graph.Revisions
	err := graph.Propagate(ctx)
	n.effort.Revisions += graph.Revisions - before
	return err
}
