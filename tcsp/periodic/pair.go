package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// tickBound states that the tick number of a + shiftA, minus that of b + shiftB, is at most max.
type tickBound struct {
	ticks               *scale
	shiftA, shiftB, max int64
}

func (b tickBound) asTick() logic.Tick {
	return logic.Tick{Granularity: b.ticks.Granularity, ShiftA: b.shiftA, ShiftB: b.shiftB, Max: b.max}
}

// greatestA returns the greatest a that the bound allows for a value of b. An infinite value stays as it is.
func (b tickBound) greatestA(value int64) int64 {
	if isFinite(value) {
		value, _ = b.asTick().GreatestA(value)
	}
	return value
}

// leastB returns the least b that the bound allows for a value of a. An infinite value stays as it is.
func (b tickBound) leastB(value int64) int64 {
	if isFinite(value) {
		value, _ = b.asTick().LeastB(value)
	}
	return value
}

// cutsOfA returns the values of a at which a itself, or its least b, enters or leaves an exception.
func (b tickBound) cutsOfA() (cuts []int64) {
	for _, cut := range b.ticks.cuts {
		cuts = append(cuts, cut-b.shiftA, b.greatestA(cut-b.shiftB-1)+1)
	}
	return cuts
}

// cutsOfB returns the values of b at which b itself, or its greatest a, enters or leaves an exception.
func (b tickBound) cutsOfB() (cuts []int64) {
	for _, cut := range b.ticks.cuts {
		cuts = append(cuts, cut-b.shiftB, b.leastB(cut-b.shiftA))
	}
	return cuts
}

// periodAt returns the period of the bound around the given values, or noPeriod if either is within an exception.
func (b tickBound) periodAt(valueA, valueB int64) int64 {
	return max(b.ticks.periodAt(valueA+b.shiftA), b.ticks.periodAt(valueB+b.shiftB))
}

// pairConstraint holds all the bounds between two points, x and y.
type pairConstraint struct {
	// uppers bound y from above, so y is their a and x is their b. lowers bound y from below, so x is their a.
	uppers, lowers []tickBound
}

// add bounds the tick number of y + shiftY minus that of x + shiftX. It leaves out a bound that is out of range.
func (p *pairConstraint) add(ticks *scale, shiftY, shiftX int64, counts ranges.Range) *pairConstraint {
	if ticks.inRange(counts.High) {
		p.uppers = append(p.uppers, tickBound{ticks, shiftY, shiftX, counts.High})
	}
	if ticks.inRange(-counts.Low) {
		p.lowers = append(p.lowers, tickBound{ticks, shiftX, shiftY, -counts.Low})
	}
	return p
}

func (p *pairConstraint) equal(other *pairConstraint) bool {
	return slices.Equal(p.uppers, other.uppers) && slices.Equal(p.lowers, other.lowers)
}

// project returns the values of y for which each bound, taken alone, is satisfied by some x in a range.
func (p *pairConstraint) project(x ranges.Range) ranges.Range {
	y := ranges.All().Hull()
	for _, lower := range p.lowers {
		y.Low = max(y.Low, lower.leastB(x.Low))
	}
	for _, upper := range p.uppers {
		y.High = min(y.High, upper.greatestA(x.High))
	}
	return y
}

// partners returns the values of x that satisfy all bounds together with y.
func (p *pairConstraint) partners(y int64) ranges.Range {
	reversed := pairConstraint{uppers: p.lowers, lowers: p.uppers}
	return reversed.project(ranges.Range{Low: y, High: y})
}

// image returns the values of y that satisfy all bounds together with some member of xs. The result is exact for each y
// at which every upper bound is [compatible] with every lower bound, because ranges that intersect pairwise have a
// value in common.
func (p *pairConstraint) image(ctx context.Context, xs Set) (Set, error) {
	hull, exists := xs.Hull()
	if !exists {
		return xs, nil
	}
	if len(p.uppers) == 0 || len(p.lowers) == 0 {
		return Of(ranges.Set{p.project(hull)}), nil
	}

	var cuts []int64
	cutsOfX := xs.cuts()
	for _, upper := range p.uppers {
		cuts = append(cuts, upper.cutsOfA()...)
		for _, cut := range cutsOfX {
			cuts = append(cuts, upper.greatestA(cut-1)+1)
		}
	}
	for _, lower := range p.lowers {
		cuts = append(cuts, lower.cutsOfB()...)
		for _, cut := range cutsOfX {
			cuts = append(cuts, lower.leastB(cut))
		}
	}

	// If the partners of y extend past a cut of xs, they include a member. So only the period of xs at the least
	// partner matters.
	period := func(y int64) int64 {
		common := xs.periodAt(p.partners(y).Low)
		for _, upper := range p.uppers {
			common = commonPeriod(common, upper.periodAt(y, upper.leastB(y)))
		}
		for _, lower := range p.lowers {
			common = commonPeriod(common, lower.periodAt(lower.greatestA(y), y))
		}
		return common
	}
	runFrom := func(y int64) ranges.Range {
		partners := p.partners(y)
		if last, exists := xs.previous(partners.High); exists {
			partners.Low = max(partners.Low, last) // The last partner gives the longest run.
		}
		return p.project(xs.runFrom(partners.Low))
	}
	return setBuilder{cuts, period, runFrom}.build(ctx)
}

// compatible returns the values of y for which some x satisfies both an upper and a lower bound of a pair.
func compatible(ctx context.Context, upper, lower tickBound) (Set, error) {
	period := func(y int64) int64 {
		return commonPeriod(upper.periodAt(y, upper.leastB(y)), lower.periodAt(lower.greatestA(y), y))
	}
	runFrom := func(y int64) ranges.Range {
		if last := upper.greatestA(lower.greatestA(y)); last >= y {
			return ranges.Range{Low: y, High: last}
		}
		return skipTo(lower.leastB(upper.leastB(y)))
	}
	cuts := append(upper.cutsOfA(), lower.cutsOfB()...)
	return setBuilder{cuts, period, runFrom}.build(ctx)
}
