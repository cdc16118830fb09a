// Package granularity is the temporal types of Bettini, Wang and Jajodia: ways of grouping integer instants into
// numbered ticks, such as months or business days. Ticks repeat with a period, in both directions, apart from a
// finite set of exceptions. A tick may have gaps, and instants may lie in no tick.
//
// Every operation costs by the ticks of one period or by the exceptions, never by the instants. A granularity does not
// change, and is safe for concurrent use. Instants must lie within ±2^62.
package granularity

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Granularity is a sequence of ticks.
type Granularity struct {
	period int64
	// starts holds the first instant of each tick of one period. Base numbers count these ticks from the first.
	starts []int64
	// wobble bounds how far the distance between two starts is from what evenly spread ticks would give.
	wobble int64
	// forward holds the instants that lie in a tick, and backward their negations.
	forward, backward members
	// emptied holds the base numbers of the ticks that the exceptions leave nothing of.
	emptied []emptiedRun
}

type emptiedRun struct {
	ranges.Range
	// total counts the emptied ticks up to the end of this run.
	total int64
}

// maxLength bounds a period, and how far from 0 a definition lies.
const maxLength = 1 << 58

// RangeError is a range that a definition cannot have.
type RangeError struct {
	Range ranges.Range
	// Problem says why, as in "overlaps another".
	Problem string
}

func (e *RangeError) Error() string {
	return fmt.Sprintf("the range from %d to %d %s", e.Range.Low, e.Range.High, e.Problem)
}

// Every returns the granularity in which some ticks repeat. They may come in any order, and must all lie within one
// period of the first instant. If a range is at fault, the error is a [*RangeError].
func Every(period int64, ticks ...[]ranges.Range) (*Granularity, error) {
	if period <= 0 || period > maxLength {
		return nil, errors.New("a period must be positive, and at most 2^58")
	} else if len(ticks) == 0 || slices.ContainsFunc(ticks, func(tick []ranges.Range) bool { return len(tick) == 0 }) {
		return nil, errors.New("a period needs a tick, and each tick a range")
	}
	type part struct {
		ranges.Range
		tick int
	}
	var parts []part
	for number, tick := range ticks {
		for _, r := range tick {
			parts = append(parts, part{r, number})
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(a.Low, b.Low) })
	g, begun, all := &Granularity{period: period}, make([]bool, len(ticks)), make([]ranges.Range, len(parts))
	for i, p := range parts {
		switch all[i] = p.Range; {
		case p.Low > p.High:
			return nil, &RangeError{p.Range, "is empty"}
		case p.Low < -maxLength || p.High > maxLength || p.High-parts[0].Low >= period:
			return nil, &RangeError{p.Range, "lies outside the period that the first range begins"}
		case i > 0 && p.Low <= parts[i-1].High:
			return nil, &RangeError{p.Range, "overlaps another"}
		case !begun[p.tick]:
			begun[p.tick], g.starts = true, append(g.starts, p.Low)
		case parts[i-1].tick != p.tick:
			return nil, &RangeError{parts[i-1].Range, "lies in a gap of another tick"}
		}
	}
	var early, late int64
	for number, start := range g.starts {
		deviation := start - g.starts[0] - g.evenly(int64(number))
		early, late = min(early, deviation), max(late, deviation)
	}
	runs := ranges.Of(all...)
	g.wobble, g.forward, g.backward = late-early, members{period: period, runs: runs}, members{period: period, runs: runs.Converse()}
	return g, nil
}

// evenly returns where a tick would start, from the first, if they were evenly spread. It rounds down, and saturates.
func (g *Granularity) evenly(number int64) int64 {
	count := int64(len(g.starts))
	periods, rest := divide(number, count)
	if max(periods, -periods) >= far/g.period {
		return int64(cmp.Compare(periods, 0)) * far
	}
	high, low := bits.Mul64(uint64(rest), uint64(g.period))
	within, _ := bits.Div64(high, low, uint64(count))
	return periods*g.period + int64(within)
}

// far is beyond every instant, and small enough to add a few lengths to.
const far = math.MaxInt64 - 4*maxLength

// divide rounds down, so that the rest is never negative.
func divide(a, b int64) (quotient, rest int64) {
	if quotient, rest = a/b, a%b; rest < 0 {
		return quotient - 1, rest + b
	}
	return quotient, rest
}

// Except returns g without some instants. A tick that is left empty is not counted.
func (g *Granularity) Except(removed ranges.Set) (*Granularity, error) {
	if len(removed) > 0 && (removed.Hull().Low < -maxLength || removed.Hull().High > maxLength) {
		return nil, &RangeError{removed.Hull(), "lies beyond 2^58"}
	}
	less := *g
	less.forward.except = g.forward.except.Union(removed)
	less.backward.except, less.emptied = less.forward.except.Converse(), nil
	for _, gone := range less.forward.except {
		before, _ := less.Previous(gone.Low, true) // The ticks go on for ever, so there is one each way.
		after, _ := less.Next(gone.High, true)
		run := emptiedRun{Range: ranges.Range{Low: g.baseNumber(before) + 1, High: g.baseNumber(after) - 1}}
		if last := len(less.emptied) - 1; run.Low <= run.High && (last < 0 || less.emptied[last].High < run.Low) {
			run.total = less.emptiedIn(last+1) + run.High - run.Low + 1
			less.emptied = append(less.emptied, run)
		}
	}
	return &less, nil
}

// emptiedIn counts the ticks of so many runs.
func (g *Granularity) emptiedIn(runs int) int64 {
	if runs == 0 {
		return 0
	}
	return g.emptied[runs-1].total
}

func (g *Granularity) baseNumber(instant int64) int64 {
	periods, offset := divide(instant-g.starts[0], g.period)
	begun, _ := slices.BinarySearch(g.starts, g.starts[0]+offset+1)
	return periods*int64(len(g.starts)) + int64(begun) - 1
}

// Tick returns the number of the tick that an instant lies in. For one that lies in none it is that of a neighbouring
// tick, such that numbers never fall as time goes on.
func (g *Granularity) Tick(instant int64) (number int64) {
	number = g.baseNumber(instant)
	begun := sort.Search(len(g.emptied), func(i int) bool { return g.emptied[i].Low > number })
	if begun > 0 {
		number = max(number, g.emptied[begun-1].High)
	}
	return number - g.emptiedIn(begun)
}

// Start returns the first instant for which [Granularity.Tick] gives a number, whether or not an exception has taken
// it. Far beyond 2^62 it saturates.
func (g *Granularity) Start(number int64) int64 {
	number += g.emptiedIn(sort.Search(len(g.emptied), func(i int) bool { return g.emptied[i].Low-g.emptiedIn(i) > number }))
	periods, index := divide(number, int64(len(g.starts)))
	if max(periods, -periods) >= far/g.period {
		return int64(cmp.Compare(periods, 0)) * far
	}
	return periods*g.period + g.starts[index]
}

// Contains reports whether an instant lies in a tick.
func (g *Granularity) Contains(instant int64) bool { return g.forward.nextInside(instant) == instant }

// Next returns the first instant, from the given one on, that lies in a tick or that does not.
func (g *Granularity) Next(from int64, inside bool) (instant int64, exists bool) {
	return g.forward.next(from, inside)
}

// Previous is [Granularity.Next] toward the past.
func (g *Granularity) Previous(from int64, inside bool) (instant int64, exists bool) {
	instant, exists = g.backward.next(-from, inside)
	return -instant, exists
}

// Period returns the length after which the ticks repeat, and how many there are in it.
func (g *Granularity) Period() (length, ticks int64) { return g.period, int64(len(g.starts)) }

// Exceptions returns the instants that were taken out.
func (g *Granularity) Exceptions() ranges.Set { return slices.Clone(g.forward.except) }

// Irregular returns a range outside which the exceptions change nothing but the ticks' numbers, if there are any.
func (g *Granularity) Irregular() (_ ranges.Range, exists bool) {
	if len(g.forward.except) == 0 {
		return ranges.Range{}, false
	}
	hull := g.forward.except.Hull()
	return ranges.Range{Low: hull.Low - 2*g.period, High: hull.High + 2*g.period}, true
}

// MaxGap returns a bound on a - b for any instants with Tick(a) - Tick(b) <= ticks. It need not be tight.
func (g *Granularity) MaxGap(ticks int64) int64 {
	if ticks < 0 {
		return min(ticks, g.evenly(ticks+1)+g.wobble)
	} else if len(g.starts) == 1 {
		return g.evenly(ticks+1+g.emptiedIn(len(g.emptied))) - 1
	}
	return g.evenly(ticks+1+g.emptiedIn(len(g.emptied))) + g.wobble
}
