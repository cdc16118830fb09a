package tcsp

import (
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Network is constraints on pairs of points and periods, as in Meiri's combined model: sets of ranges between
// points, and [Relations] between any two. It starts with the origin alone, and grows as variables are mentioned.
//
// Stating a constraint derives nothing. [Network.Tighten] does that, and the network keeps what it derives.
type Network struct {
	variables
	stated     []constraint
	outOfRange bool
	effort     Effort
}

// Effort counts work, in steps that do not depend on the machine.
type Effort struct {
	// Revisions counts the times that a label was checked by way of a third variable.
	Revisions int
	// Choices counts the alternatives that searches tried, and DeadEnds those that were refuted on the spot.
	Choices, DeadEnds int
}

// NewNetwork returns a network that has only the origin.
func NewNetwork() *Network { return &Network{variables: newVariables()} }

// Constrain states that a - b is one of gaps. A finite end beyond [MaxConstant] makes later computations
// fail with [ErrRange].
func (n *Network) Constrain(a, b Point, gaps ranges.Set) { n.state(gapConstraint(a, b, gaps)) }

// Relate states that x has one of the relations to y, and that each starts before it ends if it is a period.
func (n *Network) Relate(x Extent, r Relations, y Extent) { n.state(relationConstraint(x, r, y)) }

// Require states what c implies about pairs of points: of a disjunction, what each of its parts says about the
// same pair. If it reports true, that is the whole of c. If not, the network may have worlds that break c.
func (n *Network) Require(c Condition) (whole bool) {
	n.outOfRange = !n.admit(c) || n.outOfRange
	constraints, whole := c.constraints()
	for _, implied := range constraints {
		n.state(implied)
	}
	return whole
}

func (n *Network) state(c constraint) {
	if err := c.check(); errors.Is(err, ErrRange) {
		n.outOfRange = true
	} else if err != nil {
		n.refuted = true
	} else {
		for _, part := range n.withTies(c) {
			n.narrow(n.node(part.x), n.node(part.y), part.label)
		}
		if c.x != c.y {
			n.stated = append(n.stated, c)
		}
	}
}

func (n *Network) narrow(from, to pathcons.Node, allowed label) {
	n.graph.Restrict(n.graph.Connect(from, to), allowed)
	n.refuted = n.refuted || n.graph.Emptied()
}

// Effort returns the work of all calls so far.
func (n *Network) Effort() Effort { return n.effort }

// Tighten narrows the network's labels with an algorithm, and keeps its worlds. It reports false if it finds that
// there are none; true does not promise one. After an error the network still has the same worlds.
//
// Parts of the network that are connected only through the origin, or not at all, are tightened one by one. A pair
// across two of them gets no label of its own: Gaps and Relations answer for it by way of the origin.
func (n *Network) Tighten(ctx context.Context, algorithm Algorithm) (consistent bool, err error) {
	if err := n.ready(ctx, algorithm); err != nil || n.refuted {
		return false, err
	}
	return n.narrowEach(func(part *component, room pathcons.Edge) (*pathcons.Graph[label], error) {
		graph, err := part.graph(ctx, part.calculus(algorithm), recipes[algorithm].course, room)
		if err != nil {
			return nil, err
		}
		return graph, n.propagate(ctx, graph)
	})
}

// narrowEach keeps the labels of a narrowed graph of each component. That graph may add so many edges as there is room for.
func (n *Network) narrowEach(narrowed func(part *component, room pathcons.Edge) (*pathcons.Graph[label], error)) (consistent bool, err error) {
	room := pathcons.Edge(maxAddedPairs)
	for _, part := range n.components() {
		graph, err := narrowed(part, room)
		if err != nil {
			return false, err
		} else if graph.Emptied() {
			n.refuted = true
			return false, nil
		}
		room -= graph.Edges() - pathcons.Edge(len(part.edges))
		part.keep(graph)
	}
	return true, nil
}

// ready returns what forbids a computation to start.
func (n *Network) ready(ctx context.Context, algorithm Algorithm) error {
	if n.outOfRange {
		return ErrRange
	} else if err := algorithm.check(); err != nil {
		return err
	}
	return ctx.Err()
}

func (n *Network) propagate(ctx context.Context, graph *pathcons.Graph[label]) error {
	before := graph.Revisions
	err := graph.Propagate(ctx)
	n.effort.Revisions += graph.Revisions - before
	return err
}
