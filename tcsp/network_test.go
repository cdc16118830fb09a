package tcsp_test

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// While the points stay within box, a period within 2 more on each side can have every possible relation to them.
var (
	smallLayout     = layout{points: 4, periods: 1}
	box             = ranges.Range{Low: -1, High: 2}
	smallValuations = smallLayout.valuations(box, ranges.Range{Low: box.Low - 2, High: box.High + 2})
)

// tightened runs an algorithm and returns the network, or nil if the algorithm finds a contradiction.
func tightened(t require.TestingT, network *tcsp.Network, algorithm tcsp.Algorithm) *tcsp.Network {
	consistent, err := network.Tighten(context.Background(), algorithm)
	require.NoError(t, err)
	if !consistent {
		return nil
	}
	return network
}

func TestEveryAlgorithmKeepsTheWorlds(t *testing.T) {
	operands := smallLayout.operands()
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyConstraint(operands, 3), 3, 8).Draw(t, "stated")
		worlds := satisfying(smallValuations, stated)
		x, y := anyPair(t, operands)
		var possible tcsp.Relations
		for _, v := range worlds {
			possible |= v.relation(x, y)
		}
		for _, algorithm := range algorithms {
			network := tightened(t, smallLayout.network(stated), algorithm)
			if network == nil {
				require.Empty(t, worlds, algorithm)
				continue
			}
			require.Zero(t, possible&^network.Relations(x.extent(), y.extent()), algorithm)
			for _, pair := range network.Pairs() {
				ruledOut := func(v valuation) bool { return !pair.Gaps.Contains(v[pair.A] - v[pair.B]) }
				require.Negative(t, slices.IndexFunc(worlds, ruledOut), "%v: %v", algorithm, pair)
			}
			for _, s := range stated {
				if s.gaps != nil {
					require.Equal(t, s.gaps, s.gaps.Union(network.Gaps(s.x.start, s.y.start)), algorithm)
				} else {
					require.Zero(t, network.Relations(s.x.extent(), s.y.extent())&^s.relations, algorithm)
				}
			}
		}
	})
}

func TestAlgorithmsAreOrderedByStrength(t *testing.T) {
	large := layout{points: 6, periods: 1}
	operands := large.operands()
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyConstraint(operands, 20), 5, 12).Draw(t, "stated")
		after := map[tcsp.Algorithm]*tcsp.Network{}
		for _, algorithm := range algorithms {
			after[algorithm] = tightened(t, large.network(stated), algorithm)
		}
		for _, ranked := range [][2]tcsp.Algorithm{
			{tcsp.PC, tcsp.LPC}, {tcsp.LPC, tcsp.ULT}, {tcsp.LPC, tcsp.PLPC},
			{tcsp.LPC, tcsp.LPC2}, {tcsp.LPC2, tcsp.ULT}, {tcsp.ULT, tcsp.ULT2}, {tcsp.ULT2, tcsp.ULT},
			{tcsp.PC, tcsp.DPC}, {tcsp.LPC, tcsp.DLPC}, {tcsp.ULT, tcsp.DULT},
			{tcsp.DPC, tcsp.DLPC}, {tcsp.DLPC, tcsp.DULT},
		} {
			if strong, weak := after[ranked[0]], after[ranked[1]]; strong != nil {
				require.NotNil(t, weak, ranked)
				for _, pair := range weak.Pairs() {
					require.Equal(t, pair.Gaps, pair.Gaps.Union(strong.Gaps(pair.A, pair.B)), ranked)
				}
			}
		}
	})
}

// plainClosure is a naive reference implementation of path consistency. It returns nil if a label becomes empty.
func plainClosure(size int, stated []constraint, revise func(ac, ab, bc ranges.Set) ranges.Set) [][]ranges.Set {
	labels := make([][]ranges.Set, size)
	for a := range labels {
		labels[a] = slices.Repeat([]ranges.Set{ranges.All()}, size)
	}
	for _, s := range stated {
		a, b := s.x.start, s.y.start
		labels[a][b] = labels[a][b].Intersect(s.gaps)
		labels[b][a] = labels[a][b].Converse()
	}
	for changed := true; changed; {
		changed = false
		for i := range size * size * size {
			a, b, c := i%size, i/size%size, i/size/size
			if len(labels[a][b]) == 0 || len(labels[b][c]) == 0 {
				return nil
			}
			if a != b && b != c && a != c {
				revised := revise(labels[a][c], labels[a][b], labels[b][c])
				changed = changed || !slices.Equal(revised, labels[a][c])
				labels[a][c], labels[c][a] = revised, revised.Converse()
			}
		}
	}
	return labels
}

func anyMetric(operands []operand, count int) *rapid.Generator[constraint] {
	return rapid.Custom(func(t *rapid.T) (s constraint) {
		s.x, s.y = anyPair(t, operands)
		s.gaps = anyGaps(t, count, 12)
		return s
	})
}

func TestAlgorithmsAgreeWithTheirDefinitions(t *testing.T) {
	points := layout{points: 5}
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyMetric(points.operands(), 3), 3, 9).Draw(t, "stated")
		for algorithm, revise := range map[tcsp.Algorithm]func(ac, ab, bc ranges.Set) ranges.Set{
			tcsp.PC:  func(ac, ab, bc ranges.Set) ranges.Set { return ac.Intersect(ab.Compose(bc)) },
			tcsp.LPC: func(ac, ab, bc ranges.Set) ranges.Set { return ac.IntersectLoosely(ab.Compose(bc)) },
			tcsp.ULT: func(ac, ab, bc ranges.Set) ranges.Set {
				return ac.Intersect(ranges.Of(ab.Hull().Compose(bc.Hull())))
			},
		} {
			network := tightened(t, points.network(stated), algorithm)
			want := plainClosure(points.size(), stated, revise)
			require.Equal(t, want == nil, network == nil, algorithm)
			if network == nil {
				continue
			}
			for _, pair := range network.Pairs() {
				require.Equal(t, want[pair.A][pair.B], pair.Gaps, algorithm)
			}
			for a := range tcsp.Point(points.size()) {
				for b := range a {
					require.Equal(t, want[a][b].Hull(), network.Gaps(a, b).Hull(), algorithm)
				}
			}
		}
	})
}

func TestAllButPLPCDecideNetworksOfSingleRanges(t *testing.T) {
	points := layout{points: 7}
	rapid.Check(t, func(t *rapid.T) {
		stated := rapid.SliceOfN(anyMetric(points.operands(), 1), 5, 10).Draw(t, "stated")
		want, err := points.solver(stated).Solve(t.Context())
		require.NoError(t, err)
		for _, algorithm := range algorithms[:tcsp.PLPC] {
			require.Equal(t, want, tightened(t, points.network(stated), algorithm) != nil, algorithm)
		}
	})
}

func TestRequireKeepsWhatFollows(t *testing.T) {
	three := layout{points: pointCount}
	valuations := three.valuations(ranges.Range{Low: -4, High: 4}, ranges.Range{})
	rapid.Check(t, func(t *rapid.T) {
		condition, network := anyCondition(t, 3), tcsp.NewNetwork()
		whole := network.Require(condition)
		pairs, refuted := network.Pairs(), len(network.Gaps(tcsp.Origin, tcsp.Origin)) == 0
		for _, v := range valuations {
			holds := condition.Holds(func(p tcsp.Point) int64 { return v[p] })
			violated := func(p tcsp.Pair) bool { return !p.Gaps.Contains(v[p.A] - v[p.B]) }
			kept := !refuted && !slices.ContainsFunc(pairs, violated)
			if holds && !kept || whole && kept && !holds {
				t.Fatalf("in %v, the condition is %v and %v are %v", v, holds, pairs, kept)
			}
		}
	})
}

func TestRequireTiesAPeriodToItsEndpoints(t *testing.T) {
	network := tcsp.NewNetwork()
	x, y, z := network.AddPeriod(), network.AddPeriod(), network.AddPeriod()
	require.True(t, network.Require(tcsp.Relates(x, tcsp.Meets, y)))
	network.Relate(y, tcsp.Meets, z)
	require.Equal(t, tcsp.Before, tightened(t, network, tcsp.PC).Relations(x, z))
}

func TestContradictionsInOneConstraint(t *testing.T) {
	for name, state := range map[string]func(*tcsp.Network){
		"no gap":              func(n *tcsp.Network) { n.Constrain(1, 2, nil) },
		"apart from itself":   func(n *tcsp.Network) { n.Constrain(1, 1, ranges.AtLeast(1)) },
		"points that meet":    func(n *tcsp.Network) { n.Relate(tcsp.At(1), tcsp.Meets, tcsp.At(2)) },
		"period of no length": func(n *tcsp.Network) { n.Relate(tcsp.Between(1, 1), tcsp.Before, tcsp.At(2)) },
		"false":               func(n *tcsp.Network) { n.Require(tcsp.Constant(false)) },
	} {
		network := tcsp.NewNetwork()
		state(network)
		require.Nil(t, tightened(t, network, tcsp.DULT), name)
		require.Empty(t, network.Gaps(3, 4), name)
	}
}

func TestAlgorithmsParseAsTheyPrint(t *testing.T) {
	for _, algorithm := range algorithms {
		parsed, err := tcsp.ParseAlgorithm(algorithm.String())
		require.NoError(t, err)
		require.Equal(t, algorithm, parsed)
	}
	_, err := tcsp.NewNetwork().Tighten(t.Context(), tcsp.PLPC+1)
	require.ErrorContains(t, err, "use pc, dpc")
}
