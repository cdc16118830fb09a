package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// bound states that the tick number of a + shiftA, minus that of b + shiftB, is at most max.
type bound struct {
	ticks               *scale
	shiftA, shiftB, max int64
}

func (b bound) statement() logic.Tick {
	return logic.Tick{Granularity: b.ticks.Granularity, ShiftA: b.shiftA, ShiftB: b.shiftB, Max: b.max}
}

// greatestA and leastB never fall, and keep an infinite value.
func (b bound) greatestA(value int64) int64 {
	if isFinite(value) {
		value, _ = b.statement().GreatestA(value)
	}
	return value
}

func (b bound) leastB(value int64) int64 {
	if isFinite(value) {
		value, _ = b.statement().LeastB(value)
	}
	return value
}

// cutsOfA returns the values of a at which it, or the least b, comes to an exception or leaves one.
func (b bound) cutsOfA() (cuts []int64) {
	for _, cut := range b.ticks.cuts {
		cuts = append(cuts, cut-b.shiftA, b.greatestA(cut-b.shiftB-1)+1)
	}
	return cuts
}

// cutsOfB is the same for b and the greatest a.
func (b bound) cutsOfB() (cuts []int64) {
	for _, cut := range b.ticks.cuts {
		cuts = append(cuts, cut-b.shiftB, b.leastB(cut-b.shiftA))
	}
	return cuts
}

func (b bound) periodAt(valueA, valueB int64) int64 {
	return max(b.ticks.periodAt(valueA+b.shiftA), b.ticks.periodAt(valueB+b.shiftB))
}

// link is all the bounds between two points, x and y. Each leaves a value of one a half line of the other.
type link struct {
	// In uppers y is a and x is b. In lowers it is the other way round.
	uppers, lowers []bound
}

// add bounds the tick number of y + shiftY, minus that of x + shiftX. It leaves out an end that is too far away.
func (l *link) add(ticks *scale, shiftY, shiftX int64, counts ranges.Range) *link {
	if ticks.spans(counts.High) {
		l.uppers = append(l.uppers, bound{ticks, shiftY, shiftX, counts.High})
	}
	if ticks.spans(-counts.Low) {
		l.lowers = append(l.lowers, bound{ticks, shiftX, shiftY, -counts.Low})
	}
	return l
}

func (l *link) equal(other *link) bool {
	return slices.Equal(l.uppers, other.uppers) && slices.Equal(l.lowers, other.lowers)
}

// reach returns the values of y for which each bound, taken alone, is met by some x in a range.
func (l *link) reach(x ranges.Range) ranges.Range {
	y := ranges.All().Hull()
	for _, lower := range l.lowers {
		y.Low = max(y.Low, lower.leastB(x.Low))
	}
	for _, upper := range l.uppers {
		y.High = min(y.High, upper.greatestA(x.High))
	}
	return y
}

// partners returns the values of x that meet all bounds with y.
func (l *link) partners(y int64) ranges.Range {
	return (&link{uppers: l.lowers, lowers: l.uppers}).reach(ranges.Range{Low: y, High: y})
}

// image returns the values of y that meet all bounds together with a member of xs. It is right about each y for which
// every upper bound is [compatible] with every lower one, since ranges that meet in pairs have a value in common.
func (l *link) image(ctx context.Context, xs Set) (Set, error) {
	hull, exists := xs.Hull()
	if !exists {
		return xs, nil
	} else if len(l.uppers) == 0 || len(l.lowers) == 0 {
		return Of(ranges.Set{l.reach(hull)}), nil
	}
	var cuts []int64
	cutsOfX := xs.cuts()
	for _, upper := range l.uppers {
		cuts = append(cuts, upper.cutsOfA()...)
		for _, cut := range cutsOfX {
			cuts = append(cuts, upper.greatestA(cut-1)+1)
		}
	}
	for _, lower := range l.lowers {
		cuts = append(cuts, lower.cutsOfB()...)
		for _, cut := range cutsOfX {
			cuts = append(cuts, lower.leastB(cut))
		}
	}
	// Values of x that go past a cut include a member, so only the period at the least of them matters.
	period := func(y int64) int64 {
		common := xs.periodAt(l.partners(y).Low)
		for _, upper := range l.uppers {
			common = commonPeriod(common, upper.periodAt(y, upper.leastB(y)))
		}
		for _, lower := range l.lowers {
			common = commonPeriod(common, lower.periodAt(lower.greatestA(y), y))
		}
		return common
	}
	return recipe{cuts, period, func(y int64) ranges.Range {
		partners := l.partners(y)
		if last, exists := xs.previous(partners.High); exists {
			partners.Low = max(partners.Low, last) // The last partner reaches furthest.
		}
		return l.reach(xs.runFrom(partners.Low))
	}}.build(ctx)
}

// compatible returns the values of y at which an upper and a lower bound of a link leave some x.
func compatible(ctx context.Context, upper, lower bound) (Set, error) {
	period := func(y int64) int64 {
		return commonPeriod(upper.periodAt(y, upper.leastB(y)), lower.periodAt(lower.greatestA(y), y))
	}
	return recipe{append(upper.cutsOfA(), lower.cutsOfB()...), period, func(y int64) ranges.Range {
		if last := upper.greatestA(lower.greatestA(y)); last >= y {
			return ranges.Range{Low: y, High: last}
		}
		return skipTo(lower.leastB(upper.leastB(y)))
	}}.build(ctx)
}
