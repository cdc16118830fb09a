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

// checkOrders compares Scenario and Feasible with an oracle that says which relations two things have in some world.
func checkOrders(t *rapid.T, c cast, things []thing, statements []statement, feasible func(x, y thing) tcsp.Relations) tcsp.Effort {
	network, want := c.network(statements), feasible(things[0], things[1]) != 0
	world, found, err := network.Scenario(t.Context())
	require.NoError(t, err)
	require.Equal(t, want, found)
	require.True(t, !found || c.valuationOf(world).meets(statements))

	consistent, err := network.Feasible(t.Context())
	require.NoError(t, err)
	require.Equal(t, want, consistent)
	for i, x := range things {
		for _, y := range things[:i] {
			require.Equal(t, feasible(x, y), network.Relations(x.extent(), y.extent()), "%v to %v", x, y)
		}
	}
	return network.Effort()
}

func TestPointAlgebraAgreesWithBruteForce(t *testing.T) {
	points := cast{points: 5}
	things, valuations := points.things()[1:], points.valuations(ranges.Range{Low: 1, High: 5}, ranges.Range{})
	loose := []tcsp.Relations{tcsp.Before | tcsp.Equals, tcsp.Before | tcsp.After, tcsp.Before | tcsp.Equals, tcsp.Before, tcsp.Equals}
	rapid.Check(t, func(t *rapid.T) {
		statements := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (s statement) {
			s.x, s.y = anyPair(t, things)
			s.relations = rapid.SampledFrom(loose).Draw(t, "relations")
			return s
		}), 4, 10).Draw(t, "statements")
		if rapid.Bool().Draw(t, "diamond") {
			// Chance seldom draws the one shape in which path consistency falls short.
			statements = statements[:len(statements)/3]
			for _, side := range [][3]int{{0, 0, 1}, {0, 0, 2}, {1, 0, 3}, {2, 0, 3}, {1, 1, 2}} {
				statements = append(statements, statement{x: things[side[0]], relations: loose[side[1]], y: things[side[2]]})
			}
		}
		worlds := meeting(valuations, statements)
		effort := checkOrders(t, points, things, statements, func(x, y thing) (r tcsp.Relations) {
			for _, v := range worlds {
				r |= v.relation(x, y)
			}
			return r
		})
		require.Zero(t, effort.Choices)
	})
}

func solverOracle(t *rapid.T, solver *tcsp.Solver[int]) func(x, y thing) tcsp.Relations {
	return func(x, y thing) (r tcsp.Relations) {
		for member := range algebraOf(x, y).All().Each() {
			found, err := solver.Solve(t.Context(), tcsp.Relates(x.extent(), member, y.extent()))
			if require.NoError(t, err); found {
				r |= member
			}
		}
		return r
	}
}

func TestIntervalAlgebraAgreesWithTheSolver(t *testing.T) {
	mixed := cast{points: 1, periods: 3}
	things := append(mixed.things(), thing{0, 1})
	rapid.Check(t, func(t *rapid.T) {
		statements := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) statement { return anyRelations(t, things) }), 3, 7).Draw(t, "statements")
		statements = append(statements, statement{x: things[0], y: thing{0, 1}, relations: tcsp.Starts})
		checkOrders(t, mixed, things, statements, solverOracle(t, mixed.solver(statements)))
	})
}

func TestPointisableSetsNeedNoChoice(t *testing.T) {
	periods, pointisable := cast{periods: 4}, []tcsp.Relations(nil)
	things := periods.things()[1:]
	for r := tcsp.Relations(1); r <= algebraOf(things[0], things[1]).All(); r++ {
		network := periods.network([]statement{{x: things[0], y: things[1], relations: r}})
		if _, _, err := network.Scenario(t.Context()); err == nil && network.Effort().Choices == 0 {
			pointisable = append(pointisable, r)
		}
	}
	require.Len(t, pointisable, 187)
	rapid.Check(t, func(t *rapid.T) {
		statements := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (s statement) {
			s.x, s.y = anyPair(t, things)
			s.relations = pointisable[len(pointisable)-1-rapid.IntRange(0, len(pointisable)-1).Draw(t, "relations")]
			return s
		}), 3, 6).Draw(t, "statements")
		require.Zero(t, checkOrders(t, periods, things, statements, solverOracle(t, periods.solver(statements))).Choices)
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
		fmt.Println("in all, paper", network.Relations(paper, breakfast), "breakfast, and", network.Relations(paper, walk), "walk")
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
