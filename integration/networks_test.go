package integration

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/integration/internal/networks"
)

// A commit of a hard constraint network is accepted exactly if Z3 finds the network satisfiable.
func TestHardNetworksGetTheVerdictsOfZ3(t *testing.T) {
	t.Parallel()
	skipUnlessInstalled(t, "z3", "z3", "--version")
	db := newInstance(t).connect(t).pool
	for _, family := range networks.Families {
		for seed := range uint64(2) {
			_, _, err := networks.Race(t.Context(), db, family, seed+1)
			require.NoError(t, err)
		}
	}
}

// A network gets the same verdict in one commit as in one commit for each row. These take different paths: only a
// commit of many new unknowns gives their whole network to the solver at once.
func TestANetworkGetsOneVerdictWholeOrRowByRow(t *testing.T) {
	t.Parallel()
	db := newInstance(t).connect(t).pool
	verdicts := map[bool]int{}
	for seed := uint64(1); seed <= 2; seed++ {
		shop, err := networks.Shop(t.Context(), seed, 5, 4)
		require.NoError(t, err)
		for _, network := range []*networks.Network{shop, networks.Workflow(seed), networks.Intervals(seed, 16)} {
			whole, err := network.Commit(t.Context(), db)
			require.NoError(t, err)
			piecemeal, err := network.CommitRowByRow(t.Context(), db)
			require.NoError(t, err)

			accepted := whole.Refusal == nil
			require.Equal(t, accepted, piecemeal.Refusal == nil, "seed %d", seed)
			if accepted {
				require.True(t, network.HoldsIn(whole.World) && network.HoldsIn(piecemeal.World), "seed %d", seed)
			}
			verdicts[accepted]++
		}
	}
	require.Len(t, verdicts, 2)
}
