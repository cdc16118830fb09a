// Package discrete implements Schwalb's upper-lower tightening (ULT) for variables with finite domains. It is library
// API only: the Meanwhile server does not use it.
//
// A constraint is a Boolean matrix of the pairs of values that two variables may take. Path consistency multiplies two
// matrices to narrow a third, which takes k³ steps for k values. ULT first relaxes each row to the range from its first
// allowed value to its last, and then needs only k² steps. It loses least if similar values have adjacent numbers.
//
// # Invariants
//
//  1. Tightening removes no solution, but may miss a contradiction.
//  2. A matrix is never modified in place.
//
// Start at [Tighten].
package discrete

import (
	"context"
	"fmt"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

const (
	maxVariables = 500
	maxValues    = 5000
)

// Constraint says which values two different variables may take together.
type Constraint struct {
	X, Y   int
	Allows func(x, y int) bool
}

// Network holds the constraints between all pairs of variables after [Tighten].
type Network struct {
	graph pathcons.Graph[matrix]
	sizes []int
}

// Tighten returns a narrowed network that has the same solutions as the constraints. Variable i has the values from 0
// to sizes[i]-1. If Tighten reports false, there is no solution. If it reports true, there may still be none. It fails
// with [tcsp.ErrTooLarge] for more than 500 variables, or more than 5,000 values in all.
func Tighten(
	ctx context.Context, sizes []int, constraints []Constraint,
) (network *Network, consistent bool, err error) {
	if err := check(sizes, constraints); err != nil {
		return nil, false, err
	}

	network = &Network{sizes: slices.Clone(sizes)}
	graph := &network.graph
	graph.Calculus = calculus(network.sizes)
	graph.Complete(len(sizes))
	for _, c := range constraints {
		if err := ctx.Err(); err != nil {
			return nil, false, err
		}
		arc := graph.Find(pathcons.Node(c.X), pathcons.Node(c.Y))
		graph.Restrict(arc, newMatrix(sizes[c.X], sizes[c.Y], c.Allows))
	}
	if err := graph.Propagate(ctx); err != nil {
		return nil, false, err
	}
	return network, !graph.Emptied(), nil
}

func check(sizes []int, constraints []Constraint) error {
	values := 0
	for variable, size := range sizes {
		if size < 1 {
			return fmt.Errorf("variable %d needs at least one value", variable)
		}
		values += min(size, maxValues+1)
		if values > maxValues || variable >= maxVariables {
			return fmt.Errorf("%w: the limits are %d variables and %d values in all",
				tcsp.ErrTooLarge, maxVariables, maxValues)
		}
	}

	for i, c := range constraints {
		if c.X == c.Y || min(c.X, c.Y) < 0 || max(c.X, c.Y) >= len(sizes) || c.Allows == nil {
			return fmt.Errorf("constraint %d needs two different variables from 0 to %d, and a function",
				i, len(sizes)-1)
		}
	}
	return nil
}

// Allows reports whether the network still allows variable x to have the value a while y has the value b.
func (n *Network) Allows(x, a, y, b int) bool {
	if n.graph.Emptied() || min(a, b) < 0 || a >= n.sizes[x] || b >= n.sizes[y] {
		return false
	}
	if x == y {
		return a == b
	}
	return n.graph.Label(n.graph.Find(pathcons.Node(x), pathcons.Node(y))).rows[a].allowed[b]
}
