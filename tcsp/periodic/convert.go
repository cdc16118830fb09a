package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Convert returns how many ticks of to may part two instants that are some counts of ticks of from apart. It does not
// follow that they lie in ticks of to. Empty counts come back as they are. A bound is left infinite if it would take
// over 30,000 steps to find, or if its count spans more than [tcsp.MaxConstant].
func Convert(ctx context.Context, from *granularity.Granularity, counts ranges.Range, to *granularity.Granularity) (ranges.Range, error) {
	if len(ranges.Of(counts)) == 0 {
		return counts, nil
	}
	source, target := newScale(from), newScale(to)
	members, err := source.members(ctx)
	if err != nil {
		return ranges.Range{}, err
	}
	counts = loosened(counts)
	low := conversion{source, target, members, members, -counts.Low}.tighten(ctx, ranges.Infinity)
	high := conversion{source, target, members, members, counts.High}.tighten(ctx, ranges.Infinity)
	return ranges.Range{Low: -low, High: high}, ctx.Err()
}

// conversion asks how far a member of a can be after a member of b on one scale, if on another it is at most a count.
// Where the two scales are the same, this is the paper's shrink.
type conversion struct {
	from, to *scale
	a, b     Set
	count    int64
}

// tighten lowers a known bound. It gives up, with a bound that still holds, when the context is cancelled.
func (c conversion) tighten(ctx context.Context, known int64) int64 {
	if c.count == ranges.Infinity {
		return min(known, countsBetween(c.to, c.a, c.b).High)
	} else if !c.from.spans(c.count) {
		return known
	}
	// Without the domains the period is often far shorter, and what that gives lets the second search stop early.
	return c.search(ctx, conversion{c.from, c.to, everything, everything, c.count}.search(ctx, known))
}

// countsBetween bounds the tick number of a member of a, minus that of a member of b, by the ends of both.
func countsBetween(ticks *scale, a, b Set) ranges.Range {
	first, _ := a.Hull()
	second, _ := b.Hull()
	return ticks.tickRange(first).Compose(converse(ticks.tickRange(second)))
}

func converse(r ranges.Range) ranges.Range { return ranges.Range{Low: -r.High, High: -r.Low} }

// search pairs members of b with the last member of a that the count lets them reach, and returns the greatest result. It goes straight
// to the next member that could do better, so its steps follow the ticks of the coarser scale.
func (c conversion) search(ctx context.Context, known int64) int64 {
	given := bound{ticks: c.from, max: c.count}
	cuts := slices.Concat(c.a.cuts(), c.from.cuts, c.to.cuts)
	for i, cut := range cuts {
		cuts[i] = given.leastB(cut)
	}
	best, steps := int64(-ranges.Infinity), 0
	for segment := range segments(slices.Concat(cuts, c.b.cuts(), c.from.cuts, c.to.cuts)) {
		// During the first period, the last member in reach may still lie before a cut.
		window, exists := sample(segment, 2, c.periodAt(given.greatestA(anchor(segment)), anchor(segment)))
		if !exists {
			return known
		}
		for b := c.b.runFrom(window.Low).Low; b <= window.High; steps++ {
			reach, number := given.greatestA(b), c.to.Tick(b)
			better := reach + 1
			if a, exists := c.a.previous(reach); exists {
				best = max(best, c.to.Tick(a)-number)
				better = max(better, c.to.Start(number+best+1))
			}
			if best >= known || steps > maxConversionSteps || steps%1024 == 0 && ctx.Err() != nil {
				return known
			} else if better = c.a.runFrom(better).Low; better == ranges.Infinity {
				break
			}
			b = c.b.runFrom(given.leastB(better)).Low
		}
	}
	return best
}

func (c conversion) periodAt(a, b int64) int64 {
	return commonPeriod(c.b.periodAt(b), c.from.periodAt(b), c.to.periodAt(b), c.a.periodAt(a), c.from.periodAt(a), c.to.periodAt(a))
}
