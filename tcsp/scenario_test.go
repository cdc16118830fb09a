package tcsp_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// checkOrders compares Scenario and Feasible with an oracle that returns the possible relations of two operands.
func checkOrders(
	t *rapid.T, c layout, operands []operand, stated []constraint, feasible func(x, y operand) tcsp.Relations,
) tcsp.Effort {
	network, want := c.network(stated), feasible(operands[0], operands[1]) != 0
	world, found, err := network.Scenario(t.Context())
	require.NoError(t, err)
	require.Equal(t, want, found)
	require.True(t, !found || c.valuationOf(world).satisfies(stated))

	consistent, err := network.Feasible(t.Context())
	require.NoError(t, err)
	require.Equal(t, want, consistent)
	for i, x := range operands {
		for _, y := range operands[:i] {
			require.Equal(t, feasible(x, y), network.Relations(x.extent(), y.extent()), "%v to %v", x, y)
		}
	}
	return network.Effort()
}

func TestPointAlgebraAgreesWithBruteForce(t *testing.T) {
	points := layout{points: 5}
	operands := points.operands()[1:]
	valuations := points.valuations(ranges.Range{Low: 1, High: 5}, ranges.Range{})
	loose := []tcsp.Relations{
		tcsp.Before | tcsp.Equals, tcsp.Before | tcsp.After, tcsp.Before | tcsp.Equals, tcsp.Before, tcsp.Equals,
	}
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (s constraint) {
			s.x, s.y = anyPair(t, operands)
			s.relations = rapid.SampledFrom(loose).Draw(t, "relations")
			return s
		}), 4, 10).Draw(t, "stated")
		if rapid.Bool().Draw(t, "diamond") {
			// Random constraints seldom form the forbidden subgraph, where path consistency is not enough.
			stated = stated[:len(stated)/3]
			for _, side := range [][3]int{{0, 0, 1}, {0, 0, 2}, {1, 0, 3}, {2, 0, 3}, {1, 1, 2}} {
				x, relations, y := operands[side[0]], loose[side[1]], operands[side[2]]
				stated = append(stated, constraint{x: x, relations: relations, y: y})
			}
		}
		worlds := satisfying(valuations, stated)
		effort := checkOrders(t, points, operands, stated, func(x, y operand) (r tcsp.Relations) {
			for _, v := range worlds {
				r |= v.relation(x, y)
			}
			return r
		})
		require.Zero(t, effort.Choices)
	})
}

func solverOracle(t *rapid.T, solver *tcsp.Solver[int]) func(x, y operand) tcsp.Relations {
	return func(x, y operand) (r tcsp.Relations) {
		for member := range algebraOf(x, y).All().Each() {
			found, err := solver.Solve(t.Context(), tcsp.Relates(x.extent(), member, y.extent()))
			require.NoError(t, err)
			if found {
				r |= member
			}
		}
		return r
	}
}

func TestIntervalAlgebraAgreesWithTheSolver(t *testing.T) {
	mixed := layout{points: 1, periods: 3}
	operands := append(mixed.operands(), operand{0, 1})
	rapid.Check(t, func(t *rapid.T) {
		qualitative := rapid.Custom(func(t *rapid.T) constraint { return anyRelations(t, operands) })
		stated := rapid.SliceOfN(qualitative, 3, 7).Draw(t, "stated")
		stated = append(stated, constraint{x: operands[0], y: operand{0, 1}, relations: tcsp.Starts})
		checkOrders(t, mixed, operands, stated, solverOracle(t, mixed.solver(stated)))
	})
}

func TestPointisableSetsNeedNoChoice(t *testing.T) {
	periods, pointisable := layout{periods: 4}, []tcsp.Relations(nil)
	operands := periods.operands()[1:]
	for r := tcsp.Relations(1); r <= algebraOf(operands[0], operands[1]).All(); r++ {
		network := periods.network([]constraint{{x: operands[0], y: operands[1], relations: r}})
		if _, _, err := network.Scenario(t.Context()); err == nil && network.Effort().Choices == 0 {
			pointisable = append(pointisable, r)
		}
	}
	require.Len(t, pointisable, 187)
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (s constraint) {
			s.x, s.y = anyPair(t, operands)
			s.relations = pointisable[len(pointisable)-1-rapid.IntRange(0, len(pointisable)-1).Draw(t, "relations")]
			return s
		}), 3, 6).Draw(t, "stated")
		effort := checkOrders(t, periods, operands, stated, solverOracle(t, periods.solver(stated)))
		require.Zero(t, effort.Choices)
	})
}

func TestQualitativeMethodsRefuseDistances(t *testing.T) {
	network := tcsp.NewNetwork()
	network.Constrain(1, 2, ranges.AtLeast(1))
	network.Constrain(2, 3, ranges.AtLeast(1))
	_, found, err := tightened(t, network, tcsp.PC).Scenario(t.Context())
	require.NoError(t, err, "derived distances do not count")
	require.True(t, found)

	network.Constrain(1, 3, ranges.AtMost(5))
	_, _, err = network.Scenario(t.Context())
	require.ErrorIs(t, err, tcsp.ErrMetric)
	_, err = network.Feasible(t.Context())
	require.ErrorIs(t, err, tcsp.ErrMetric)
}

// Van Beek's story of Fred, who read the paper and drank his coffee over breakfast, and then went for a walk.
func ExampleNetwork_Scenario() {
	network := tcsp.NewNetwork()
	paper, coffee, breakfast, walk := network.AddPeriod(), network.AddPeriod(), network.AddPeriod(), network.AddPeriod()
	network.Relate(paper, ^(tcsp.Before | tcsp.Meets | tcsp.MetBy | tcsp.After), breakfast)
	network.Relate(paper, tcsp.Overlaps|tcsp.Starts|tcsp.During, coffee)
	network.Relate(coffee, tcsp.During, breakfast)
	network.Relate(walk, tcsp.After, breakfast)
	if world, found, _ := network.Scenario(context.Background()); found {
		fmt.Println("in one world, paper", world.Relation(paper, coffee), "coffee")
	}
	if consistent, _ := network.Feasible(context.Background()); consistent {
		toBreakfast, toWalk := network.Relations(paper, breakfast), network.Relations(paper, walk)
		fmt.Println("in all, paper", toBreakfast, "breakfast, and", toWalk, "walk")
	}
	// Output:
	// in one world, paper overlaps coffee
	// in all, paper overlaps,starts,during breakfast, and before walk
}

// Two different instants lie from s to t. Path consistency does not see that s must then be before t.
func ExampleNetwork_Feasible() {
	network := tcsp.NewNetwork()
	s, v, w, t := tcsp.At(1), tcsp.At(2), tcsp.At(3), tcsp.At(4)
	network.Relate(v, tcsp.Before|tcsp.After, w)
	for _, inner := range []tcsp.Extent{v, w} {
		network.Relate(s, tcsp.Before|tcsp.Equals, inner)
		network.Relate(inner, tcsp.Before|tcsp.Equals, t)
	}
	_, _ = network.Tighten(context.Background(), tcsp.PC)
	fmt.Println(network.Relations(s, t))
	_, _ = network.Feasible(context.Background())
	fmt.Println(network.Relations(s, t))
	// Output:
	// before,equals
	// before
}
