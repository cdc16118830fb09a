package tcsp_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

func TestSolutionsAgreeWithBruteForce(t *testing.T) {
	operands := smallLayout.operands()
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyConstraint(operands, 3), 1, 6).Draw(t, "stated")
		for _, point := range operands[1 : 1+smallLayout.points] {
			stated = append(stated, constraint{x: point, gaps: ranges.Of(box)})
		}
		ways := func(v valuation) (key [10]int) {
			for i, s := range stated {
				key[i] = v.alternative(s)
			}
			return key
		}
		want, got := map[[10]int]int{}, map[[10]int]int{}
		for _, v := range satisfying(smallValuations, stated) {
			want[ways(v)] = 1
		}
		forward := rapid.SampledFrom(algorithms).Draw(t, "forward")
		for world, err := range smallLayout.network(stated).Solutions(t.Context(), forward) {
			require.NoError(t, err)
			got[ways(smallLayout.valuationOf(world))]++
		}
		require.True(t, maps.Equal(want, got), "want %v, got %v", want, got)
	})
}

func TestBacktrackingAgreesWithTheSolver(t *testing.T) {
	large := layout{points: 4, periods: 2}
	operands := large.operands()
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyConstraint(operands, 8), 6, 14).Draw(t, "stated")
		want, err := large.solver(stated).Solve(t.Context())
		require.NoError(t, err)
		for _, forward := range algorithms {
			network := large.network(stated)
			if rapid.Bool().Draw(t, "tightened") {
				tightened(t, network, tcsp.PC)
			}
			world, found, err := network.Solve(t.Context(), forward)
			require.NoError(t, err)
			require.Equal(t, want, found, forward)
			require.True(t, !found || large.valuationOf(world).satisfies(stated), forward)
		}
	})
}

func TestStarsNeedNoChoice(t *testing.T) {
	points := layout{points: 5}
	operands := points.operands()
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyMetric(operands, 1), 2, 5).Draw(t, "stated")
		centre := rapid.SampledFrom(operands).Draw(t, "centre")
		for _, other := range operands {
			spoke := constraint{x: other, y: centre, gaps: anyGaps(t, 6, 30).Union(anyGaps(t, 6, 6))}
			if rapid.Bool().Draw(t, "reversed") {
				spoke.x, spoke.y = centre, other
			}
			if other != centre {
				stated = append(stated, spoke)
			}
		}
		want, err := points.solver(stated).Solve(t.Context())
		require.NoError(t, err)
		network := points.network(stated)
		world, found, err := network.Solve(t.Context(), rapid.SampledFrom(algorithms).Draw(t, "forward"))
		require.NoError(t, err)
		require.Equal(t, want, found)
		require.True(t, !found || points.valuationOf(world).satisfies(stated))
		require.Zero(t, network.Effort().Choices)
	})
}

func TestSolutionsAreFoundOnlyAsTheyAreRead(t *testing.T) {
	network := tcsp.NewNetwork()
	for range 100 {
		network.Relate(network.AddPeriod(), tcsp.Before|tcsp.After, network.AddPeriod())
	}
	read := 0
	for _, err := range network.Solutions(t.Context(), tcsp.LPC2) {
		require.NoError(t, err)
		read++
		if read == 10 {
			break
		}
	}
	require.Equal(t, 10, read)
	require.Less(t, network.Effort().Choices, 150)
}

// A delivery must fall within opening hours at both ends.
func ExampleNetwork_Solve() {
	network := tcsp.NewNetwork()
	loaded, unloaded := network.AddPoint(), network.AddPoint()
	network.Constrain(loaded, tcsp.Origin, ranges.Between(8, 9).Union(ranges.Between(14, 17)))
	network.Constrain(unloaded, tcsp.Origin, ranges.Between(6, 10).Union(ranges.Between(20, 22)))
	network.Constrain(unloaded, loaded, ranges.Between(3, 4))
	world, found, _ := network.Solve(context.Background(), tcsp.LPC2)
	fmt.Println(found, world.Value(loaded), world.Value(unloaded), network.Effort().Choices)
	// Output: true 16 20 0
}

func ExampleNetwork_Solutions() {
	network := tcsp.NewNetwork()
	load, weigh, seal := network.AddPeriod(), network.AddPeriod(), network.AddPeriod()
	network.Relate(load, tcsp.Before|tcsp.After, weigh)
	network.Relate(weigh, tcsp.Before|tcsp.After, seal)
	network.Relate(load, tcsp.Before, seal)
	var ways []string
	for world, err := range network.Solutions(context.Background(), tcsp.PC) {
		if err == nil {
			toLoad, toSeal := world.Relation(weigh, load), world.Relation(weigh, seal)
			ways = append(ways, fmt.Sprintf("weigh %v load and %v seal", toLoad, toSeal))
		}
	}
	slices.Sort(ways)
	for _, way := range ways {
		fmt.Println(way)
	}
	// Output:
	// weigh after load and after seal
	// weigh after load and before seal
	// weigh before load and before seal
}
