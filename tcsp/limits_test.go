package tcsp_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

func TestOnlyExactAlgorithmsFragment(t *testing.T) {
	// Each step doubles the number of separate sums.
	network, dynamic := tcsp.NewNetwork(), tcsp.NewDynamic()
	var refusal error
	for p := range tcsp.Point(11) {
		step := rangesOf(0, 0, 2<<p, 2<<p)
		network.Constrain(p+1, p, step)
		if _, err := dynamic.Constrain(t.Context(), p+1, p, step); refusal == nil {
			refusal = err
		}
	}
	require.ErrorIs(t, refusal, tcsp.ErrFragmented)
	require.Len(t, dynamic.Gaps(9, tcsp.Origin), 512)
	_, err := network.Tighten(t.Context(), tcsp.PC)
	require.ErrorIs(t, err, tcsp.ErrFragmented)
	require.ErrorContains(t, err, "limit of 1000 ranges")
	require.Equal(t, rangesOf(0, 4094), tightened(t, network, tcsp.LPC).Gaps(11, tcsp.Origin))
}

// Around this cycle, the middle range of each window shrinks by one unit at a time.
func TestShrinkingBySmallStepsEnds(t *testing.T) {
	const far = 1 << 40
	cycle := func() *tcsp.Network {
		network := tcsp.NewNetwork()
		for p := range tcsp.Point(3) {
			network.Constrain(1+p, tcsp.Origin, rangesOf(-far-5, -far+5, 0, 1<<30, far-5, far+5))
			network.Constrain(1+p, 1+(p+1)%3, rangesOf(-far-1, -far-1, 1, 1, far, far))
		}
		return network
	}
	_, err := cycle().Tighten(t.Context(), tcsp.PC)
	require.ErrorIs(t, err, tcsp.ErrTooLarge)
	require.ErrorContains(t, err, "limit of 10000 steps")
	for _, algorithm := range algorithms[tcsp.DPC:] {
		require.Less(t, tightened(t, cycle(), algorithm).Effort().Revisions, 10_000, algorithm)
	}
}

func TestSmallComponentsAreCheap(t *testing.T) {
	const rows = 2000
	for _, algorithm := range algorithms {
		network := tcsp.NewNetwork()
		for range rows {
			end, start := network.AddPoint(), network.AddPoint()
			network.Constrain(start, tcsp.Origin, rangesOf(0, 10))
			network.Constrain(end, start, rangesOf(1, 2))
		}
		require.Len(t, tightened(t, network, algorithm).Pairs(), 3*rows, algorithm)
		require.Less(t, network.Effort().Revisions, 10*rows, algorithm)
		require.Equal(t, rangesOf(-11, 11), network.Gaps(1, 3), algorithm)
	}
}

func TestOnlySparseAlgorithmsTakeALongChain(t *testing.T) {
	for _, algorithm := range algorithms {
		network := tcsp.NewNetwork()
		for p := range tcsp.Point(2000) {
			network.Constrain(p+1, p, ranges.AtLeast(1))
		}
		if _, err := network.Tighten(t.Context(), algorithm); algorithm == tcsp.PLPC || algorithm.String()[0] == 'd' {
			require.NoError(t, err)
		} else {
			require.ErrorIs(t, err, tcsp.ErrTooLarge)
			require.ErrorContains(t, err, "limit of 500")
		}
		world, found, err := network.Scenario(t.Context())
		require.True(t, found, err)
		require.EqualValues(t, 2000, world.Value(2000))
	}
}

func TestDynamicHasALimitOfVariables(t *testing.T) {
	dynamic := tcsp.NewDynamic()
	for range 498 {
		dynamic.AddPeriod()
	}
	_, err := dynamic.Constrain(t.Context(), dynamic.AddPoint(), dynamic.AddPoint(), rangesOf(0, 1))
	require.ErrorIs(t, err, tcsp.ErrTooLarge)
	_, err = dynamic.Constrain(t.Context(), dynamic.AddPoint(), tcsp.Origin, rangesOf(0, 1))
	require.NoError(t, err)
}

func TestNetworksRefuseHugeConstants(t *testing.T) {
	huge := ranges.AtLeast(2 * tcsp.MaxConstant)
	_, err := tcsp.NewDynamic().Constrain(t.Context(), 1, 2, huge)
	require.ErrorIs(t, err, tcsp.ErrRange)
	network := tcsp.NewNetwork()
	network.Constrain(1, 2, huge)
	_, err = network.Tighten(t.Context(), tcsp.PC)
	require.ErrorIs(t, err, tcsp.ErrRange)
}

func TestNetworksStopWhenCancelled(t *testing.T) {
	for name, compute := range map[string]func(context.Context, *tcsp.Network) error{
		"Tighten": func(ctx context.Context, n *tcsp.Network) error {
			_, err := n.Tighten(ctx, tcsp.ULT)
			return err
		},
		"Feasible": func(ctx context.Context, n *tcsp.Network) error {
			_, err := n.Feasible(ctx)
			return err
		},
		"Scenario": func(ctx context.Context, n *tcsp.Network) error {
			_, _, err := n.Scenario(ctx)
			return err
		},
		"Solve": func(ctx context.Context, n *tcsp.Network) error {
			_, _, err := n.Solve(ctx, tcsp.DPC)
			return err
		},
		"Solutions": func(ctx context.Context, n *tcsp.Network) (last error) {
			for _, last = range n.Solutions(ctx, tcsp.PLPC) {
				continue
			}
			return last
		},
	} {
		for _, polls := range []int{0, 5, 400} {
			network := tcsp.NewNetwork()
			var stays []tcsp.Extent
			for range 30 {
				stay := network.AddPeriod()
				for _, other := range stays {
					network.Relate(stay, tcsp.Before|tcsp.After, other)
				}
				stays = append(stays, stay)
			}
			require.ErrorIs(t, compute(cancelledAfter(t.Context(), polls), network), context.Canceled, name)
			require.LessOrEqual(t, network.Effort().Revisions, 2*len(stays)*polls, name)
		}
	}
}
