// Package granularity implements the temporal types of Bettini, Wang and Jajodia. A [Granularity] groups integer
// instants into numbered ticks, such as months or business days. A tick may have gaps, as a business month does at
// weekends, and an instant may lie in no tick. All instants must lie within ±2^62.
//
// # Invariants
//
//  1. The ticks repeat with a period, in both directions, apart from a finite set of excepted instants.
//  2. Ticks do not interleave, so tick numbers never decrease as time goes on.
//  3. The cost of an operation depends on the ticks of one period and on the exceptions, never on the instants.
//  4. A granularity is immutable, and safe for concurrent use.
//
// Start at [Every] and [Calendar], which create granularities, and then read [Granularity.Tick].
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
	// starts holds the first instant of each tick of one period. A tick's base number counts from starts[0], and
	// ignores the exceptions.
	starts []int64
	// maxDeviation bounds how far the distance between two starts can differ from that of evenly spaced ticks.
	maxDeviation int64
	// forward holds the instants that lie in a tick. backward holds their negations, for searches toward the past.
	forward, backward members
	// emptied holds the base numbers of the ticks that the exceptions remove entirely, in ascending order.
	emptied []emptiedRun
}

type emptiedRun struct {
	ranges.Range
	// total counts the emptied ticks up to the end of this run.
	total int64
}

// maxLength bounds a period, and the absolute value of every instant in a definition.
const maxLength = 1 << 58

// RangeError reports an invalid range in the definition of a granularity.
type RangeError struct {
	Range ranges.Range
	// Problem says why, as in "overlaps another".
	Problem string
}

func (e *RangeError) Error() string {
	return fmt.Sprintf("the range from %d to %d %s", e.Range.Low, e.Range.High, e.Problem)
}

// Every returns the granularity in which the given ticks repeat with a period. Each tick is a list of ranges. They may
// come in any order, but must all lie within one period of the earliest instant. An invalid range is reported as a
// [*RangeError].
func Every(period int64, ticks ...[]ranges.Range) (*Granularity, error) {
	if period <= 0 || period > maxLength {
		return nil, errors.New("a period must be positive, and at most 2^58")
	}
	isEmpty := func(tick []ranges.Range) bool { return len(tick) == 0 }
	if len(ticks) == 0 || slices.ContainsFunc(ticks, isEmpty) {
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

	g := &Granularity{period: period}
	begun := make([]bool, len(ticks))
	all := make([]ranges.Range, len(parts))
	for i, p := range parts {
		all[i] = p.Range
		switch {
		case p.Low > p.High:
			return nil, &RangeError{p.Range, "is empty"}
		case p.Low < -maxLength || p.High > maxLength || p.High-parts[0].Low >= period:
			return nil, &RangeError{p.Range, "lies outside the period that the first range begins"}
		case i > 0 && p.Low <= parts[i-1].High:
			return nil, &RangeError{p.Range, "overlaps another"}
		case !begun[p.tick]:
			begun[p.tick] = true
			g.starts = append(g.starts, p.Low)
		case parts[i-1].tick != p.tick:
			return nil, &RangeError{parts[i-1].Range, "lies in a gap of another tick"}
		}
	}

	var early, late int64
	for number, start := range g.starts {
		deviation := start - g.starts[0] - g.evenOffset(int64(number))
		early, late = min(early, deviation), max(late, deviation)
	}
	g.maxDeviation = late - early

	runs := ranges.Of(all...)
	g.forward = members{period: period, runs: runs}
	g.backward = members{period: period, runs: runs.Converse()}
	return g, nil
}

// evenOffset returns how far after tick 0 a tick would start if the ticks were evenly spaced. It rounds down, and
// saturates.
func (g *Granularity) evenOffset(number int64) int64 {
	count := int64(len(g.starts))
	periods, rest := floorDivide(number, count)
	if max(periods, -periods) >= saturation/g.period {
		return int64(cmp.Compare(periods, 0)) * saturation
	}
	high, low := bits.Mul64(uint64(rest), uint64(g.period))
	within, _ := bits.Div64(high, low, uint64(count))
	return periods*g.period + int64(within)
}

// saturation is greater than every instant, but small enough that adding a few periods cannot overflow.
const saturation = math.MaxInt64 - 4*maxLength

// floorDivide rounds the quotient down, so that the remainder is never negative.
func floorDivide(a, b int64) (quotient, rest int64) {
	quotient, rest = a/b, a%b
	if rest < 0 {
		return quotient - 1, rest + b
	}
	return quotient, rest
}

// Except returns g with some instants, such as holidays, removed from its ticks. A tick that is left empty loses its
// number, so it no longer counts.
func (g *Granularity) Except(removed ranges.Set) (*Granularity, error) {
	if len(removed) > 0 && (removed.Hull().Low < -maxLength || removed.Hull().High > maxLength) {
		return nil, &RangeError{removed.Hull(), "lies beyond 2^58"}
	}
	result := *g
	result.forward.except = g.forward.except.Union(removed)
	result.backward.except = result.forward.except.Converse()
	result.emptied = nil

	// The ticks strictly between the nearest remaining instants on either side of an exception are empty.
	for _, exception := range result.forward.except {
		before, _ := result.Previous(exception.Low, true) // Ticks go on for ever, so there is one in each direction.
		after, _ := result.Next(exception.High, true)
		run := emptiedRun{Range: ranges.Range{Low: g.baseNumber(before) + 1, High: g.baseNumber(after) - 1}}
		last := len(result.emptied) - 1
		if run.Low <= run.High && (last < 0 || result.emptied[last].High < run.Low) {
			run.total = result.countEmptied(last+1) + run.High - run.Low + 1
			result.emptied = append(result.emptied, run)
		}
	}
	return &result, nil
}

// countEmptied returns the number of ticks in the first few runs of g.emptied.
func (g *Granularity) countEmptied(runs int) int64 {
	if runs == 0 {
		return 0
	}
	return g.emptied[runs-1].total
}

// baseNumber returns the number of the last tick that starts at or before an instant, ignoring the exceptions.
func (g *Granularity) baseNumber(instant int64) int64 {
	periods, offset := floorDivide(instant-g.starts[0], g.period)
	begun, _ := slices.BinarySearch(g.starts, g.starts[0]+offset+1)
	return periods*int64(len(g.starts)) + int64(begun) - 1
}

// Tick returns the number of the tick that an instant lies in. An instant that lies in no tick gets the number of a
// neighbouring tick, such that numbers never decrease as time goes on.
func (g *Granularity) Tick(instant int64) (number int64) {
	number = g.baseNumber(instant)
	begun := sort.Search(len(g.emptied), func(i int) bool { return g.emptied[i].Low > number })
	if begun > 0 {
		number = max(number, g.emptied[begun-1].High)
	}
	return number - g.countEmptied(begun)
}

// Start returns the first instant for which [Granularity.Tick] gives a number, even if an exception has removed that
// instant. It saturates far beyond 2^62.
func (g *Granularity) Start(number int64) int64 {
	runsBefore := sort.Search(len(g.emptied), func(i int) bool { return g.emptied[i].Low-g.countEmptied(i) > number })
	number += g.countEmptied(runsBefore)
	periods, index := floorDivide(number, int64(len(g.starts)))
	if max(periods, -periods) >= saturation/g.period {
		return int64(cmp.Compare(periods, 0)) * saturation
	}
	return periods*g.period + g.starts[index]
}

// Contains reports whether an instant lies in a tick.
func (g *Granularity) Contains(instant int64) bool { return g.forward.nextInside(instant) == instant }

// Next returns the first instant at or after from that lies in a tick if inside is set, or in no tick otherwise.
func (g *Granularity) Next(from int64, inside bool) (instant int64, exists bool) {
	return g.forward.next(from, inside)
}

// Previous is like [Granularity.Next], but returns the last such instant at or before from.
func (g *Granularity) Previous(from int64, inside bool) (instant int64, exists bool) {
	instant, exists = g.backward.next(-from, inside)
	return -instant, exists
}

// Period returns the length after which the ticks repeat, and the number of ticks in one period.
func (g *Granularity) Period() (length, ticks int64) { return g.period, int64(len(g.starts)) }

// Exceptions returns the instants that [Granularity.Except] removed.
func (g *Granularity) Exceptions() ranges.Set { return slices.Clone(g.forward.except) }

// Irregular returns a range outside which the exceptions affect only the numbering of ticks. It reports false if there
// are no exceptions.
func (g *Granularity) Irregular() (_ ranges.Range, exists bool) {
	if len(g.forward.except) == 0 {
		return ranges.Range{}, false
	}
	hull := g.forward.except.Hull()
	return ranges.Range{Low: hull.Low - 2*g.period, High: hull.High + 2*g.period}, true
}

// MaxGap returns an upper bound on a - b for any instants with Tick(a) - Tick(b) <= ticks. It need not be tight.
func (g *Granularity) MaxGap(ticks int64) int64 {
	if ticks < 0 {
		return min(ticks, g.evenOffset(ticks+1)+g.maxDeviation)
	}
	if len(g.starts) == 1 {
		return g.evenOffset(ticks+1+g.countEmptied(len(g.emptied))) - 1
	}
	return g.evenOffset(ticks+1+g.countEmptied(len(g.emptied))) + g.maxDeviation
}
