package tcsp_test

import (
	"math/rand/v2"
	"testing"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

func gapWithin(a, b tcsp.Point, low, high int64) tcsp.Condition {
	return tcsp.All(tcsp.AtMost(a, b, high), tcsp.AtMost(b, a, -low))
}

// BenchmarkSolver solves problems like those of commits: a few points, a long chain, and many triangles.
func BenchmarkSolver(b *testing.B) {
	for _, size := range []struct {
		name          string
		points, links int
	}{{"commit", 3, 1}, {"chain", 1000, 1}, {"triangles", 40, 8}} {
		b.Run(size.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				random := rand.New(rand.NewPCG(1, 1))
				solver := tcsp.NewSolver[int]()
				for i := range int64(size.points) {
					p := solver.AddPoint(100 * i)
					solver.Require(gapWithin(p, tcsp.Origin, 100*i-random.Int64N(500), 100*i+random.Int64N(500)), 0)
					for back := int64(1); back <= min(i, int64(size.links)); back++ {
						q, slack := p-tcsp.Point(back), random.Int64N(40)
						nearHint := gapWithin(p, q, 100*back-slack, 100*back+slack)
						solver.Require(tcsp.Any(nearHint, gapWithin(q, p, 1, 50)), 0)
					}
				}
				if found, err := solver.Solve(b.Context()); !found || err != nil {
					b.Fatal(found, err)
				}
			}
		})
	}
}
