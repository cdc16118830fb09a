// Package discrete is upper-lower tightening for networks of variables with finite domains, after Schwalb.
//
// A constraint is a matrix of the pairs of values that two variables may take. Path consistency multiplies two
// matrices to narrow a third, in k³ steps for k values. ULT first relaxes each row to the span from its first
// allowed value to its last, and takes k² steps. It loses least if values that behave alike are numbered alike.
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

// Network is the constraints that [Tighten] leaves between all pairs of variables.
type Network struct {
	graph pathcons.Graph[matrix]
	sizes []int
}

// Tighten returns a network with the same solutions as the constraints, in which variable i has the values from 0
// to sizes[i]-1. It reports false if it finds that there are none; true does not promise one. More than 500
// variables, or 5,000 values in all, are [tcsp.ErrTooLarge].
func Tighten(ctx context.Context, sizes []int, constraints []Constraint) (network *Network, consistent bool, err error) {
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
		graph.Restrict(graph.Find(pathcons.Node(c.X), pathcons.Node(c.Y)), newMatrix(sizes[c.X], sizes[c.Y], c.Allows))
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
		if values += min(size, maxValues+1); values > maxValues || variable >= maxVariables {
			return fmt.Errorf("%w: the limits are %d variables and %d values in all", tcsp.ErrTooLarge, maxVariables, maxValues)
		}
	}
	for i, c := range constraints {
		if c.X == c.Y || min(c.X, c.Y) < 0 || max(c.X, c.Y) >= len(sizes) || c.Allows == nil {
			return fmt.Errorf("constraint %d needs two different variables from 0 to %d, and a function", i, len(sizes)-1)
		}
	}
	return nil
}

// Allows reports whether it has not been ruled out that variable x has the value a while y has b.
func (n *Network) Allows(x, a, y, b int) bool {
	if n.graph.Emptied() || min(a, b) < 0 || a >= n.sizes[x] || b >= n.sizes[y] {
		return false
	} else if x == y {
		return a == b
	}
	return n.graph.Label(n.graph.Find(pathcons.Node(x), pathcons.Node(y))).rows[a].allowed[b]
}
