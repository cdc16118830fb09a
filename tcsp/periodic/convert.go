package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Convert translates a constraint from one granularity to another. Given the possible differences between two instants'
// tick numbers in from, it returns the possible differences in to. It does not follow that the instants lie in ticks of
// to. An empty range is returned unchanged. A bound is left infinite if it would take over 30,000 steps to find, or if
// its count spans more than [tcsp.MaxConstant].
func Convert(
	ctx context.Context, from *granularity.Granularity, counts ranges.Range, to *granularity.Granularity,
) (ranges.Range, error) {
	if len(ranges.Of(counts)) == 0 {
		return counts, nil
	}
	source, target := newScale(from), newScale(to)
	members, err := source.members(ctx)
	if err != nil {
		return ranges.Range{}, err
	}

	counts = widenToRange(counts)
	low := conversion{source, target, members, members, -counts.Low}.tighten(ctx, ranges.Infinity)
	high := conversion{source, target, members, members, counts.High}.tighten(ctx, ranges.Infinity)
	return ranges.Range{Low: -low, High: high}, ctx.Err()
}

// conversion is the problem of finding how many ticks of to a member of a can lie after a member of b, given that it
// lies at most count ticks of from after it. If the two scales are the same, this is the paper's "shrink".
type conversion struct {
	from, to *scale
	a, b     Set
	count    int64
}

// tighten returns the conversion's result, or a known upper bound if that is tighter. If the context is cancelled, it
// returns a bound that is sound but may be loose.
func (c conversion) tighten(ctx context.Context, known int64) int64 {
	if c.count == ranges.Infinity {
		return min(known, countsBetween(c.to, c.a, c.b).High)
	}
	if !c.from.inRange(c.count) {
		return known
	}

	// Search without the domains first. The period is then often far shorter, and the result lets the second search
	// stop early.
	unrestricted := conversion{c.from, c.to, everything, everything, c.count}
	return c.search(ctx, unrestricted.search(ctx, known))
}

// countsBetween bounds the tick number of a member of a minus that of a member of b, using only the ends of the sets.
func countsBetween(ticks *scale, a, b Set) ranges.Range {
	first, _ := a.Hull()
	second, _ := b.Hull()
	return ticks.tickRange(first).Compose(converse(ticks.tickRange(second)))
}

func converse(r ranges.Range) ranges.Range { return ranges.Range{Low: -r.High, High: -r.Low} }

// search pairs members of b with the last member of a that the count allows, and returns the greatest difference in
// ticks of to. It skips to the next member of b that could improve the result, so the number of steps depends on the
// coarser of the two scales.
func (c conversion) search(ctx context.Context, known int64) int64 {
	given := tickBound{ticks: c.from, max: c.count}
	cuts := slices.Concat(c.a.cuts(), c.from.cuts, c.to.cuts)
	for i, cut := range cuts {
		cuts[i] = given.leastB(cut)
	}

	best, steps := int64(-ranges.Infinity), 0
	for segment := range segments(slices.Concat(cuts, c.b.cuts(), c.from.cuts, c.to.cuts)) {
		// Two periods are needed, because during the first the last allowed member of a may still lie before a cut.
		start := representative(segment)
		window, exists := sampleWindow(segment, 2, c.periodAt(given.greatestA(start), start))
		if !exists {
			return known
		}
		for b := c.b.runFrom(window.Low).Low; b <= window.High; steps++ {
			greatestA, number := given.greatestA(b), c.to.Tick(b)
			better := greatestA + 1 // This is the least a that could improve on best.
			if a, exists := c.a.previous(greatestA); exists {
				best = max(best, c.to.Tick(a)-number)
				better = max(better, c.to.Start(number+best+1))
			}
			if best >= known || steps > maxConversionSteps || steps%1024 == 0 && ctx.Err() != nil {
				return known
			}

			better = c.a.runFrom(better).Low
			if better == ranges.Infinity {
				break
			}
			b = c.b.runFrom(given.leastB(better)).Low
		}
	}
	return best
}

func (c conversion) periodAt(a, b int64) int64 {
	return commonPeriod(
		c.b.periodAt(b), c.from.periodAt(b), c.to.periodAt(b),
		c.a.periodAt(a), c.from.periodAt(a), c.to.periodAt(a),
	)
}
