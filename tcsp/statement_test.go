package tcsp_test

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var algorithms = []tcsp.Algorithm{tcsp.PC, tcsp.DPC, tcsp.ULT, tcsp.ULT2, tcsp.DULT, tcsp.LPC, tcsp.LPC2, tcsp.DLPC, tcsp.PLPC}

// thing is a variable, with its endpoints in view.
type thing struct{ start, end tcsp.Point }

func (x thing) isPoint() bool { return x.start == x.end }

func (x thing) extent() tcsp.Extent {
	if x.isPoint() {
		return tcsp.At(x.start)
	}
	return tcsp.Between(x.start, x.end)
}

func algebraOf(x, y thing) tcsp.Algebra {
	shape := map[bool]tcsp.Shape{true: tcsp.Instant, false: tcsp.Period}
	return tcsp.Algebra{X: shape[x.isPoint()], Y: shape[y.isPoint()]}
}

// cast is the variables of a test: the origin, further points, and then periods from AddPeriod.
type cast struct{ points, periods int }

func (c cast) size() int { return 1 + c.points + 2*c.periods }

type builder interface {
	AddPoint() tcsp.Point
	AddPeriod() tcsp.Extent
}

func (c cast) addTo(network builder) (things []thing) {
	things = []thing{{}}
	for range c.points {
		p := network.AddPoint()
		things = append(things, thing{p, p})
	}
	for range c.periods {
		last := things[len(things)-1].end
		network.AddPeriod()
		things = append(things, thing{last + 1, last + 2})
	}
	return things
}

func (c cast) things() []thing { return c.addTo(tcsp.NewNetwork()) }

func (c cast) network(statements []statement) *tcsp.Network {
	network := tcsp.NewNetwork()
	c.addTo(network)
	for _, s := range statements {
		if s.gaps != nil {
			network.Constrain(s.x.start, s.y.start, s.gaps)
		} else {
			network.Relate(s.x.extent(), s.relations, s.y.extent())
		}
	}
	return network
}

func (c cast) solver(statements []statement) *tcsp.Solver[int] {
	solver := tcsp.NewSolver[int]()
	for range c.size() - 1 {
		solver.AddPoint(0)
	}
	for _, x := range c.things() {
		solver.Require(tcsp.Relates(x.extent(), tcsp.Equals, x.extent()), 0)
	}
	for _, s := range statements {
		solver.Require(s.condition(), 0)
	}
	return solver
}

// statement is a constraint: metric if it has gaps.
type statement struct {
	x, y      thing
	gaps      ranges.Set
	relations tcsp.Relations
}

func (s statement) GoString() string { return fmt.Sprint(s.x, s.y, s.gaps, s.relations) }

func (s statement) condition() tcsp.Condition {
	if s.gaps == nil {
		return tcsp.Relates(s.x.extent(), s.relations, s.y.extent())
	}
	var options []tcsp.Condition
	for _, r := range s.gaps {
		below, above := tcsp.Constant(true), tcsp.Constant(true)
		if r.High != ranges.Infinity {
			below = tcsp.AtMost(s.x.start, s.y.start, r.High)
		}
		if r.Low != -ranges.Infinity {
			above = tcsp.AtMost(s.y.start, s.x.start, -r.Low)
		}
		options = append(options, tcsp.All(below, above))
	}
	return tcsp.Any(options...)
}

// valuation gives each point of a cast a value.
type valuation []int64

func (c cast) valuationOf(world tcsp.World) (v valuation) {
	for p := range tcsp.Point(c.size()) {
		v = append(v, world.Value(p))
	}
	return v
}

// knownRelations spares relationOf, which is slow, from seeing a case twice.
var knownRelations = map[[6]int64]tcsp.Relations{}

func (v valuation) relation(x, y thing) tcsp.Relations {
	key := [6]int64{int64(x.end - x.start), int64(y.end - y.start), v[x.start], v[x.end], v[y.start], v[y.end]}
	r, known := knownRelations[key]
	if !known {
		r = relationOf(algebraOf(x, y), v[x.start], v[x.end], v[y.start], v[y.end])
		knownRelations[key] = r
	}
	return r
}

// way numbers the range or the relation of a statement that holds, or is negative.
func (v valuation) way(s statement) int {
	if s.gaps != nil {
		gap := v[s.x.start] - v[s.y.start]
		return slices.IndexFunc(s.gaps, func(r ranges.Range) bool { return r.Low <= gap && gap <= r.High })
	}
	return int(v.relation(s.x, s.y)&s.relations) - 1
}

func (v valuation) meets(statements []statement) bool {
	return !slices.ContainsFunc(statements, func(s statement) bool { return v.way(s) < 0 })
}

// valuations returns all in which points lie within one range and periods within another.
func (c cast) valuations(points, periods ranges.Range) []valuation {
	all := []valuation{{0}}
	for p := 1; p < c.size(); p++ {
		var longer []valuation
		for _, v := range all {
			span := periods
			if p <= c.points {
				span = points
			} else if (p-c.points)%2 == 0 {
				span.Low = v[p-1] + 1
			}
			for value := span.Low; value <= span.High; value++ {
				longer = append(longer, append(slices.Clip(v), value))
			}
		}
		all = longer
	}
	return all
}

func meeting(all []valuation, statements []statement) []valuation {
	return slices.DeleteFunc(slices.Clone(all), func(v valuation) bool { return !v.meets(statements) })
}

// anyGaps returns up to count ranges near 0, of which the outer ones may be unbounded.
func anyGaps(t *rapid.T, count int, reach int64) ranges.Set {
	parts := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) ranges.Range {
		low := rapid.Int64Range(-reach, reach).Draw(t, "low")
		high := low + rapid.Int64Range(0, reach/2).Draw(t, "width")
		return [...]ranges.Range{{Low: low, High: high}, {Low: -high, High: -low}, {Low: low, High: ranges.Infinity}, {Low: -ranges.Infinity, High: low}}[max(0, rapid.IntRange(-3, 3).Draw(t, "kind"))]
	}), 1, count).Draw(t, "ranges")
	return ranges.Of(parts...)
}

func anyPair(t *rapid.T, things []thing) (x, y thing) {
	shuffled := rapid.Permutation(things).Draw(t, "pair")
	return shuffled[0], shuffled[1]
}

// anyRelations relates two of the things.
func anyRelations(t *rapid.T, things []thing) (s statement) {
	s.x, s.y = anyPair(t, things)
	members := rapid.Permutation(slices.Collect(algebraOf(s.x, s.y).All().Each())).Draw(t, "members")
	for _, member := range members[:1+rapid.IntRange(0, 100).Draw(t, "count")%(len(members)-1)] {
		s.relations |= member
	}
	return s
}

// anyStatement is about two of the things or a period between the first two points after the origin.
func anyStatement(things []thing, reach int64) *rapid.Generator[statement] {
	return rapid.Custom(func(t *rapid.T) (s statement) {
		if rapid.IntRange(0, 2).Draw(t, "kind") == 2 {
			return anyRelations(t, append(slices.Clip(things), thing{1, 2}))
		}
		s.x, s.y = anyPair(t, slices.DeleteFunc(slices.Clone(things), func(x thing) bool { return !x.isPoint() }))
		s.gaps = anyGaps(t, 4, reach)
		return s
	})
}
