package experiments

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// model holds the parameters of Schwalb's random networks. A constraint allows 3 ranges between two points, 4 of the 5
// relations of a point to a period, or 7 of the 13 relations between two periods.
type model struct {
	points, periods, constraints int
	tightness                    float64
}

func (m model) network(seed int) *tcsp.Network {
	random, network := seeded(seed), tcsp.NewNetwork()
	// Variables are numbered with the points first, but are added in random order.
	points, extents := make([]tcsp.Point, m.points), make([]tcsp.Extent, m.points+m.periods)
	for _, i := range random.Perm(len(extents)) {
		if i < m.points {
			points[i] = network.AddPoint()
			extents[i] = tcsp.At(points[i])
		} else {
			extents[i] = network.AddPeriod()
		}
	}
	for _, pair := range random.pairs(len(extents))[:m.constraints] {
		switch i, j := pair[0], pair[1]; {
		case j < m.points:
			network.Constrain(points[j], points[i], random.gaps(3, m.tightness))
		case i < m.points:
			network.Relate(extents[i], random.some(tcsp.Algebra{X: tcsp.Instant, Y: tcsp.Period}.All(), 4), extents[j])
		default:
			network.Relate(extents[i], random.some(intervals.All(), 7), extents[j])
		}
	}
	return network
}

// BenchmarkSchwalbTable3 runs each algorithm on 200 networks of 32 variables. It reports how many the algorithm
// refutes, and its mean number of revisions.
func BenchmarkSchwalbTable3(b *testing.B) {
	const networks = 200
	for _, block := range []struct{ periods, least, most int }{{32, 250, 500}, {16, 150, 500}, {0, 150, 400}} {
		for constraints := block.least; constraints <= block.most; constraints += 50 {
			m := model{32 - block.periods, block.periods, min(constraints, 32*31/2), 0.45}
			b.Run(fmt.Sprintf("periods=%d/constraints=%d", m.periods, m.constraints), func(b *testing.B) {
				for b.Loop() {
					for _, algorithm := range []tcsp.Algorithm{tcsp.LPC, tcsp.PLPC, tcsp.DLPC, tcsp.ULT} {
						refuted, revisions := 0, 0
						for seed := range networks {
							network := m.network(seed)
							consistent, err := network.Tighten(b.Context(), algorithm)
							require.NoError(b, err)
							if !consistent {
								refuted++
							}
							revisions += network.Effort().Revisions
						}
						b.ReportMetric(float64(refuted), algorithm.String()+"-refuted")
						b.ReportMetric(float64(revisions)/networks, algorithm.String()+"-revisions")
					}
				}
			})
		}
	}
}

// BenchmarkSchwalbBacktrackers compares searches on complete networks of 12 points, around the tightness at which half
// have a world.
func BenchmarkSchwalbBacktrackers(b *testing.B) {
	const networks = 100
	for _, tightness := range []float64{0.45, 0.5, 0.52, 0.55, 0.6} {
		m := model{points: 12, constraints: 66, tightness: tightness}
		run := func(name string, solve func(*testing.B, *tcsp.Network) (found bool, deadEnds int)) {
			b.Run(fmt.Sprintf("tightness=%v/%s", tightness, name), func(b *testing.B) {
				for b.Loop() {
					var took time.Duration
					var solved, deadEnds, gaveUp int
					for seed := range networks {
						network := m.network(seed)
						took += timed(func() {
							found, met := solve(b, network)
							deadEnds += met
							if found {
								solved++
							} else if met >= maxOldDeadEnds && name == "old" {
								gaveUp++
							}
						})
					}
					b.ReportMetric(float64(solved), "solved")
					b.ReportMetric(float64(gaveUp), "gave-up")
					b.ReportMetric(float64(deadEnds)/networks, "dead-ends")
					b.ReportMetric(took.Seconds()*1000/networks, "ms/network")
				}
			})
		}
		run("old", oldBacktrack)
		for _, forward := range []tcsp.Algorithm{tcsp.ULT, tcsp.ULT2, tcsp.LPC, tcsp.LPC2} {
			run(forward.String(), func(b *testing.B, network *tcsp.Network) (bool, int) {
				_, found, err := network.Solve(b.Context(), forward)
				require.NoError(b, err)
				return found, network.Effort().DeadEnds
			})
		}
	}
}

const maxOldDeadEnds = 20_000

// oldBacktrack is Schwalb's baseline. It runs ULT once, and then chooses in a fixed order with no forward check.
func oldBacktrack(b *testing.B, network *tcsp.Network) (found bool, deadEnds int) {
	consistent, err := network.Tighten(b.Context(), tcsp.ULT)
	require.NoError(b, err)
	chosen := tcsp.NewDynamic()
	var extend func(pairs []tcsp.Pair) bool
	extend = func(pairs []tcsp.Pair) bool {
		if len(pairs) == 0 {
			return true
		}
		for _, r := range pairs[0].Gaps {
			fact, err := chosen.Constrain(b.Context(), pairs[0].A, pairs[0].B, ranges.Of(r))
			if deadEnds >= maxOldDeadEnds {
				break
			}
			if errors.Is(err, tcsp.ErrNoWorld) {
				deadEnds++
			} else if extend(pairs[1:]) {
				return true
			}
			require.NoError(b, chosen.Retract(b.Context(), fact))
		}
		return false
	}
	pairs := network.Pairs()
	slices.SortStableFunc(pairs, func(p, q tcsp.Pair) int { return cmp.Compare(p.A, q.A) })
	found = consistent && extend(pairs)
	return found, deadEnds
}
