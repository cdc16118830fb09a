package experiments

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// planning returns a network like those that arise in planning. A quarter of the pairs are constrained, each to its
// relation in a hidden scenario and up to three more.
func planning(size, seed int) *tcsp.Network {
	random, network := seeded(seed), tcsp.NewNetwork()
	events, hidden, pairs := periods(size, network.AddPeriod), random.scenario(size), random.pairs(size)
	for _, pair := range pairs[:len(pairs)/4] {
		network.Relate(events[pair[0]], random.widened(hidden(pair[0], pair[1]), 3), events[pair[1]])
	}
	return network
}

// BenchmarkVanBeek repeats Table 1 of van Beek's paper. It compares backtracking over pointisable sets with
// backtracking over single relations. Each choice is one call of path consistency.
func BenchmarkVanBeek(b *testing.B) {
	const networks = 200
	for size := 20; size <= 100; size += 20 {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				var bySets, bySingles int
				for seed := range networks {
					network := planning(size, seed)
					_, found, err := network.Scenario(b.Context())
					require.True(b, found, err)
					sets := network.Effort().Choices
					_, found, err = network.Solve(b.Context(), tcsp.PC)
					require.True(b, found, err)
					bySets += sets
					bySingles += network.Effort().Choices - sets
				}
				b.ReportMetric(float64(bySets)/networks, "pointisable-calls")
				b.ReportMetric(float64(bySingles)/networks, "single-calls")
			}
		})
	}
}
