package tcsp_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// rangesOf builds a set from the low and the high end of each range in turn.
func rangesOf(ends ...int64) ranges.Set {
	var parts []ranges.Range
	for i := 0; i < len(ends); i += 2 {
		parts = append(parts, ranges.Range{Low: ends[i], High: ends[i+1]})
	}
	return ranges.Of(parts...)
}

// Schwalb's Lemmas 2 and 7 say that ULT, LPC and PC find the same outer bounds. Here ULT's is looser.
func TestEachAlgorithmOnTwoLegs(t *testing.T) {
	const x, z, y = 1, 2, 3
	exact, loose, hull := rangesOf(1, 2, 10, 12), rangesOf(1, 12), rangesOf(1, 15)
	for algorithm, want := range map[tcsp.Algorithm]ranges.Set{
		tcsp.PC: exact, tcsp.DPC: exact,
		tcsp.ULT: hull, tcsp.ULT2: hull, tcsp.DULT: hull,
		tcsp.LPC: loose, tcsp.LPC2: loose, tcsp.DLPC: loose, tcsp.PLPC: loose,
	} {
		network := tcsp.NewNetwork()
		network.Constrain(y, x, rangesOf(0, 1, 10, 11))
		network.Constrain(z, y, rangesOf(0, 1, 10, 11))
		network.Constrain(z, x, rangesOf(1, 15))
		require.Equal(t, want, tightened(t, network, algorithm).Gaps(z, x), algorithm)
	}
}

// A trimmed end can land on a value that an earlier revision would have removed. LPC's next round removes it.
func TestLPCTrimsUntilNothingChanges(t *testing.T) {
	network := tcsp.NewNetwork()
	network.Constrain(3, tcsp.Origin, rangesOf(-2, -2, 0, 0))
	network.Constrain(1, 3, rangesOf(0, 0, 2, 2))
	network.Constrain(1, 2, ranges.AtMost(0))
	network.Constrain(2, tcsp.Origin, rangesOf(0, 1))
	require.Equal(t, rangesOf(-2, 0), tightened(t, network, tcsp.LPC).Gaps(1, tcsp.Origin))
}

func TestDirectionalAndPartialAlgorithmsSkipTriangles(t *testing.T) {
	chain := func(algorithm tcsp.Algorithm, points ...tcsp.Point) *tcsp.Network {
		network := tcsp.NewNetwork()
		for i := 1; i < len(points); i++ {
			network.Constrain(points[i], points[i-1], rangesOf(1, 2))
		}
		return tightened(t, network, algorithm)
	}
	require.Equal(t, rangesOf(3, 6), chain(tcsp.DPC, 1, 3, 4, 2).Gaps(2, 1))
	require.Equal(t, ranges.All(), chain(tcsp.DPC, 1, 3, 4, 2).Gaps(4, 1))
	require.Equal(t, rangesOf(2, 4), chain(tcsp.PLPC, 1, 2, 3, 4).Gaps(3, 1))
	require.Equal(t, ranges.All(), chain(tcsp.PLPC, 1, 2, 3, 4).Gaps(4, 1))
}

// No two legs of Schwalb's cargo add up to the 8 to 10 days that he allows. They do add up to 13.
func TestSchwalbsCargo(t *testing.T) {
	cargo := func(days ranges.Set) *tcsp.Network {
		const newYork, chicago, losAngeles, otherStart, otherEnd = 1, 2, 3, 4, 5
		network := tcsp.NewNetwork()
		network.Constrain(newYork, tcsp.Origin, rangesOf(7, 7))
		network.Constrain(chicago, newYork, rangesOf(1, 2, 10, 11))
		network.Constrain(losAngeles, chicago, rangesOf(3, 4, 13, 15))
		network.Constrain(losAngeles, newYork, days)
		network.Constrain(otherStart, tcsp.Origin, rangesOf(17, 20))
		network.Constrain(otherEnd, otherStart, rangesOf(3, 5, 7, 9))
		trip, otherTrip := tcsp.Between(newYork, losAngeles), tcsp.Between(otherStart, otherEnd)
		network.Relate(trip, tcsp.Before|tcsp.Meets|tcsp.MetBy|tcsp.After, otherTrip)
		return network
	}
	require.Nil(t, tightened(t, cargo(rangesOf(8, 10)), tcsp.LPC))
	later := tightened(t, cargo(rangesOf(8, 20)), tcsp.LPC)
	require.Equal(t, rangesOf(17, 17), later.Gaps(2, tcsp.Origin))
	require.Equal(t, tcsp.Meets, later.Relations(tcsp.Between(1, 3), tcsp.Between(4, 5)))
}

// Schwalb's Lemma 8 says that path consistency decides a network without disjunctions. That needs dense time: here the
// period would have to end between two consecutive integers.
func TestSearchFindsWhereIntegersHaveNoRoom(t *testing.T) {
	network := tcsp.NewNetwork()
	inside, later, period := network.AddPoint(), network.AddPoint(), network.AddPeriod()
	network.Relate(tcsp.At(inside), tcsp.During, period)
	network.Relate(tcsp.At(later), tcsp.After, period)
	network.Constrain(later, inside, rangesOf(1, 1))
	_, found, err := tightened(t, network, tcsp.PC).Solve(t.Context(), tcsp.PC)
	require.NoError(t, err)
	require.False(t, found)
}

func TestAllensNetworkIsPathConsistentYetImpossible(t *testing.T) {
	network := tcsp.NewNetwork()
	a, b, c, d := network.AddPeriod(), network.AddPeriod(), network.AddPeriod(), network.AddPeriod()
	network.Relate(d, tcsp.Overlaps, b)
	network.Relate(a, tcsp.Finishes|tcsp.FinishedBy, c)
	for _, x := range []tcsp.Extent{a, c} {
		network.Relate(d, tcsp.Starts|tcsp.Meets, x)
		network.Relate(b, tcsp.During|tcsp.Contains, x)
	}
	require.NotNil(t, tightened(t, network, tcsp.PC))
	_, solved, _ := network.Solve(t.Context(), tcsp.PC)
	_, ordered, _ := network.Scenario(t.Context())
	consistent, err := network.Feasible(t.Context())
	require.NoError(t, err)
	require.False(t, solved || ordered || consistent)
}

func TestFruehwirthsExamples(t *testing.T) {
	const x, y, z = 1, 2, 3
	metric := tcsp.NewNetwork()
	metric.Constrain(y, x, rangesOf(0, 2, 4, 5))
	metric.Constrain(z, y, rangesOf(0, 0, 3, 4))
	metric.Constrain(z, x, rangesOf(1, 1))
	want := []tcsp.Pair{
		{A: y, B: x, Gaps: rangesOf(1, 1)},
		{A: z, B: x, Gaps: rangesOf(1, 1)},
		{A: z, B: y, Gaps: rangesOf(0, 0)},
	}
	require.Equal(t, want, tightened(t, metric, tcsp.PC).Pairs())

	mixed := tcsp.NewNetwork()
	u, v, first, second := mixed.AddPoint(), mixed.AddPoint(), mixed.AddPeriod(), mixed.AddPeriod()
	mixed.Constrain(u, v, rangesOf(0, 1, 3, 4))
	mixed.Relate(tcsp.At(u), tcsp.Before|tcsp.Starts, first)
	mixed.Relate(second, tcsp.Contains|tcsp.StartedBy, tcsp.At(v))
	mixed.Relate(first, tcsp.Before|tcsp.Contains, second)
	require.Nil(t, tightened(t, mixed, tcsp.PC))
}

func TestMouhoubsRideToTheGame(t *testing.T) {
	story := tcsp.NewDynamic()
	john, mary, wendy, game := story.AddPeriod(), story.AddPeriod(), story.AddPeriod(), story.AddPeriod()
	tell := func(x tcsp.Extent, r tcsp.Relations, y tcsp.Extent) tcsp.Fact {
		fact, err := story.Relate(t.Context(), x, r, y)
		require.NoError(t, err)
		return fact
	}
	const asTheOtherStarted = tcsp.Starts | tcsp.StartedBy | tcsp.Equals | tcsp.Meets
	tell(john, asTheOtherStarted, mary)
	tell(john, tcsp.Overlaps, game)
	tell(mary, tcsp.During|tcsp.Contains, game)
	tell(john, asTheOtherStarted, wendy)
	before := story.Relations(wendy, game)
	together := tell(mary, tcsp.Finishes|tcsp.FinishedBy, wendy)
	require.NotEqual(t, before, story.Relations(wendy, game))
	_, err := story.Relate(t.Context(), wendy, tcsp.Meets, game)
	require.ErrorIs(t, err, tcsp.ErrNoWorld)

	// Mouhoub's relaxation algorithm only intersects labels, so it would not widen this one again.
	require.NoError(t, story.Retract(t.Context(), together))
	require.Equal(t, before, story.Relations(wendy, game))
	tell(wendy, tcsp.Meets, game)
}
