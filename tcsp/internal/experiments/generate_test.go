package experiments

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var intervals = tcsp.Algebra{X: tcsp.Period, Y: tcsp.Period}

type generator struct{ *rand.Rand }

func seeded(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 1))} }

// pairs returns all pairs of count variables, shuffled.
func (g generator) pairs(count int) (pairs [][2]int) {
	for j := range count {
		for i := range j {
			pairs = append(pairs, [2]int{i, j})
		}
	}
	g.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	return pairs
}

// some returns count random members of a set.
func (g generator) some(from tcsp.Relations, count int) (r tcsp.Relations) {
	members := slices.Collect(from.Each())
	for _, i := range g.Perm(len(members))[:count] {
		r |= members[i]
	}
	return r
}

// subset returns a uniformly random set of interval relations.
func (g generator) subset() tcsp.Relations { return tcsp.Relations(g.Uint32()) & intervals.All() }

// scenario places count periods at random, and returns a function that gives the relation of any two.
func (g generator) scenario(count int) func(i, j int) tcsp.Relations {
	values := []int64{0}
	for len(values) <= 2*count {
		if a, b := g.Int64N(int64(2*count)), g.Int64N(int64(2*count)); a < b {
			values = append(values, a, b)
		}
	}
	period := func(i int) tcsp.Extent { return tcsp.Between(tcsp.Point(2*i+1), tcsp.Point(2*i+2)) }
	return func(i, j int) (holding tcsp.Relations) {
		for holding = range intervals.All().Each() {
			if tcsp.Relates(period(i), holding, period(j)).Holds(func(p tcsp.Point) int64 { return values[p] }) {
				break
			}
		}
		return holding
	}
}

// reach is Schwalb's R: metric constraints lie within [-reach, reach].
const reach = 600

// gaps returns count ranges that together cover the given share of [-reach, reach].
func (g generator) gaps(count int, tightness float64) ranges.Set {
	covered := int64(tightness * 2 * reach)
	widths, holes := g.partition(covered, count), g.partition(2*reach-covered, count+1)
	var parts []ranges.Range
	for i, low := 0, int64(-reach); i < count; i++ {
		low += holes[i]
		parts = append(parts, ranges.Range{Low: low, High: low + widths[i] - 1})
		low += widths[i]
	}
	return ranges.Of(parts...)
}

// partition returns count positive numbers that add up to total.
func (g generator) partition(total int64, count int) []int64 {
	cuts := []int64{0, total}
	for len(cuts) <= count {
		if cut := g.Int64N(total); !slices.Contains(cuts, cut) {
			cuts = append(cuts, cut)
		}
	}
	slices.Sort(cuts)
	sizes := make([]int64, count)
	for i := range sizes {
		sizes[i] = cuts[i+1] - cuts[i]
	}
	return sizes
}

func periods(count int, add func() tcsp.Extent) []tcsp.Extent {
	added := make([]tcsp.Extent, count)
	for i := range added {
		added[i] = add()
	}
	return added
}

// widened returns a relation together with a random number of others, from 0 to most.
func (g generator) widened(r tcsp.Relations, most int) tcsp.Relations {
	return r | g.some(intervals.All()&^r, g.IntN(most+1))
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}
