package tcsp_test

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var algorithms = []tcsp.Algorithm{
	tcsp.PC, tcsp.DPC, tcsp.ULT, tcsp.ULT2, tcsp.DULT, tcsp.LPC, tcsp.LPC2, tcsp.DLPC, tcsp.PLPC,
}

// operand is like a tcsp.Extent, but lets the test read its endpoints.
type operand struct{ start, end tcsp.Point }

func (x operand) isPoint() bool { return x.start == x.end }

func (x operand) extent() tcsp.Extent {
	if x.isPoint() {
		return tcsp.At(x.start)
	}
	return tcsp.Between(x.start, x.end)
}

func algebraOf(x, y operand) tcsp.Algebra {
	shape := map[bool]tcsp.Shape{true: tcsp.Instant, false: tcsp.Period}
	return tcsp.Algebra{X: shape[x.isPoint()], Y: shape[y.isPoint()]}
}

// layout says which variables a test has. They are the origin, more points, and then periods from AddPeriod.
type layout struct{ points, periods int }

func (c layout) size() int { return 1 + c.points + 2*c.periods }

type builder interface {
	AddPoint() tcsp.Point
	AddPeriod() tcsp.Extent
}

func (c layout) addTo(network builder) (operands []operand) {
	operands = []operand{{}}
	for range c.points {
		p := network.AddPoint()
		operands = append(operands, operand{p, p})
	}
	for range c.periods {
		last := operands[len(operands)-1].end
		network.AddPeriod()
		operands = append(operands, operand{last + 1, last + 2})
	}
	return operands
}

func (c layout) operands() []operand { return c.addTo(tcsp.NewNetwork()) }

func (c layout) network(stated []constraint) *tcsp.Network {
	network := tcsp.NewNetwork()
	c.addTo(network)
	for _, s := range stated {
		if s.gaps != nil {
			network.Constrain(s.x.start, s.y.start, s.gaps)
		} else {
			network.Relate(s.x.extent(), s.relations, s.y.extent())
		}
	}
	return network
}

func (c layout) solver(stated []constraint) *tcsp.Solver[int] {
	solver := tcsp.NewSolver[int]()
	for range c.size() - 1 {
		solver.AddPoint(0)
	}
	for _, x := range c.operands() {
		solver.Require(tcsp.Relates(x.extent(), tcsp.Equals, x.extent()), 0)
	}
	for _, s := range stated {
		solver.Require(s.condition(), 0)
	}
	return solver
}

// constraint is a binary constraint, which is metric if it has gaps.
type constraint struct {
	x, y      operand
	gaps      ranges.Set
	relations tcsp.Relations
}

func (s constraint) GoString() string { return fmt.Sprint(s.x, s.y, s.gaps, s.relations) }

func (s constraint) condition() tcsp.Condition {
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

// valuation gives each point of a layout a value.
type valuation []int64

func (c layout) valuationOf(world tcsp.World) (v valuation) {
	for p := range tcsp.Point(c.size()) {
		v = append(v, world.Value(p))
	}
	return v
}

// knownRelations caches the results of relationOf, which is slow.
var knownRelations = map[[6]int64]tcsp.Relations{}

func (v valuation) relation(x, y operand) tcsp.Relations {
	key := [6]int64{int64(x.end - x.start), int64(y.end - y.start), v[x.start], v[x.end], v[y.start], v[y.end]}
	r, known := knownRelations[key]
	if !known {
		r = relationOf(algebraOf(x, y), v[x.start], v[x.end], v[y.start], v[y.end])
		knownRelations[key] = r
	}
	return r
}

// alternative returns a number that identifies the constraint's range or relation that holds, or -1 if none does.
func (v valuation) alternative(s constraint) int {
	if s.gaps != nil {
		gap := v[s.x.start] - v[s.y.start]
		return slices.IndexFunc(s.gaps, func(r ranges.Range) bool { return r.Low <= gap && gap <= r.High })
	}
	return int(v.relation(s.x, s.y)&s.relations) - 1
}

func (v valuation) satisfies(stated []constraint) bool {
	return !slices.ContainsFunc(stated, func(s constraint) bool { return v.alternative(s) < 0 })
}

// valuations enumerates the valuations in which the points lie within one range, and the periods within another.
func (c layout) valuations(points, periods ranges.Range) []valuation {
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

func satisfying(all []valuation, stated []constraint) []valuation {
	return slices.DeleteFunc(slices.Clone(all), func(v valuation) bool { return !v.satisfies(stated) })
}

// anyGaps returns up to count ranges near 0, of which the outer ones may be unbounded.
func anyGaps(t *rapid.T, count int, reach int64) ranges.Set {
	parts := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) ranges.Range {
		low := rapid.Int64Range(-reach, reach).Draw(t, "low")
		high := low + rapid.Int64Range(0, reach/2).Draw(t, "width")
		kinds := [...]ranges.Range{
			{Low: low, High: high},
			{Low: -high, High: -low},
			{Low: low, High: ranges.Infinity},
			{Low: -ranges.Infinity, High: low},
		}
		return kinds[max(0, rapid.IntRange(-3, 3).Draw(t, "kind"))]
	}), 1, count).Draw(t, "ranges")
	return ranges.Of(parts...)
}

func anyPair(t *rapid.T, operands []operand) (x, y operand) {
	shuffled := rapid.Permutation(operands).Draw(t, "pair")
	return shuffled[0], shuffled[1]
}

// anyRelations returns a qualitative constraint between two of the operands.
func anyRelations(t *rapid.T, operands []operand) (s constraint) {
	s.x, s.y = anyPair(t, operands)
	members := rapid.Permutation(slices.Collect(algebraOf(s.x, s.y).All().Each())).Draw(t, "members")
	for _, member := range members[:1+rapid.IntRange(0, 100).Draw(t, "count")%(len(members)-1)] {
		s.relations |= member
	}
	return s
}

// anyConstraint generates constraints between two operands. A qualitative one may also use the period between points 1
// and 2.
func anyConstraint(operands []operand, reach int64) *rapid.Generator[constraint] {
	return rapid.Custom(func(t *rapid.T) (s constraint) {
		if rapid.IntRange(0, 2).Draw(t, "kind") == 2 {
			return anyRelations(t, append(slices.Clip(operands), operand{1, 2}))
		}
		s.x, s.y = anyPair(t, slices.DeleteFunc(slices.Clone(operands), func(x operand) bool { return !x.isPoint() }))
		s.gaps = anyGaps(t, 4, reach)
		return s
	})
}
