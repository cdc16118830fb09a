package discrete_test

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/discrete"
)

var _ = flag.Set("rapid.seed", "1")

// Three crates go on five shelves, each crate above the one before.
func Example() {
	below := func(x, y int) bool { return x < y }
	network, consistent, _ := discrete.Tighten(context.Background(), []int{5, 5, 5}, []discrete.Constraint{
		{X: 0, Y: 1, Allows: below},
		{X: 1, Y: 2, Allows: below},
	})
	fmt.Println(consistent, network.Allows(0, 1, 2, 2), network.Allows(0, 1, 2, 3))
	// Output: true false true
}

const variables, values = 4, 4

var sizes = slices.Repeat([]int{values}, variables)

// solutions returns, for each two variables, the pairs of values that they take in some solution.
func solutions(constraints []discrete.Constraint) map[[4]int]bool {
	taken := map[[4]int]bool{}
	for digits := range values * values * values * values {
		v := [...]int{digits & 3, digits >> 2 & 3, digits >> 4 & 3, digits >> 6}
		if !slices.ContainsFunc(constraints, func(c discrete.Constraint) bool { return !c.Allows(v[c.X], v[c.Y]) }) {
			for i := range variables * variables {
				x, y := i/variables, i%variables
				taken[[4]int{x, v[x], y, v[y]}] = true
			}
		}
	}
	return taken
}

// check tightens random constraints. For each pair of values, it tells judge whether some solution takes the pair, and
// whether the network still allows it.
func check(t *testing.T, anyRule func(*rapid.T) func(x, y int) bool, judge func(t *rapid.T, taken, left bool)) {
	rapid.Check(t, func(t *rapid.T) {
		constraints := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) discrete.Constraint {
			pair := rapid.Permutation([]int{0, 1, 2, 3}).Draw(t, "pair")
			return discrete.Constraint{X: pair[0], Y: pair[1], Allows: anyRule(t)}
		}), 2, 6).Draw(t, "constraints")
		network, _, err := discrete.Tighten(t.Context(), sizes, constraints)
		require.NoError(t, err)
		taken := solutions(constraints)
		for i := range variables * values * variables * values {
			if x, a, y, b := i&3, i>>2&3, i>>4&3, i>>6; x != y {
				left := network.Allows(x, a, y, b)
				judge(t, taken[[4]int{x, a, y, b}], left)
				require.False(t, left && slices.ContainsFunc(constraints, func(c discrete.Constraint) bool {
					return c.X == x && c.Y == y && !c.Allows(a, b)
				}))
			}
		}
	})
}

func TestKeepsTheSolutions(t *testing.T) {
	check(t, func(t *rapid.T) func(x, y int) bool {
		forbidden := rapid.SliceOfN(rapid.Bool(), values*values, values*values).Draw(t, "forbidden")
		return func(x, y int) bool { return !forbidden[x*values+y] }
	}, func(t *rapid.T, taken, left bool) { require.True(t, left || !taken) })
}

func TestIsExactForBoundsOnDifferences(t *testing.T) {
	check(t, func(t *rapid.T) func(x, y int) bool {
		low, high := rapid.IntRange(-3, 1).Draw(t, "low"), rapid.IntRange(0, 3).Draw(t, "high")
		return func(x, y int) bool { return low <= x-y && x-y <= high }
	}, func(t *rapid.T, taken, left bool) { require.Equal(t, taken, left) })
}

func TestRefusesBadInput(t *testing.T) {
	_, _, err := discrete.Tighten(t.Context(), []int{3000, 3000}, nil)
	require.ErrorIs(t, err, tcsp.ErrTooLarge)
	_, _, err = discrete.Tighten(t.Context(), []int{2, 0}, nil)
	require.ErrorContains(t, err, "variable 1 needs")
	_, _, err = discrete.Tighten(t.Context(), sizes, []discrete.Constraint{{X: 1, Y: variables}})
	require.ErrorContains(t, err, "constraint 0 needs")
}
