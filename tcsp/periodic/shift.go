package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Shift returns the instants that lie some count of ticks after a member of s. As in [tcsp.TicksApart], both must lie
// in ticks. A count may be negative; a finite one that spans more than [tcsp.MaxConstant] is [tcsp.ErrRange]. It can
// fail with [ErrLongPeriod].
func (s Set) Shift(ctx context.Context, g *granularity.Granularity, counts ranges.Range) (Set, error) {
	if len(ranges.Of(counts)) == 0 {
		return Set{}, nil
	}
	ticks := newScale(g)
	if isFinite(counts.High) && !ticks.spans(counts.High) || isFinite(counts.Low) && !ticks.spans(-counts.Low) {
		return Set{}, tcsp.ErrRange
	}
	members, err := ticks.members(ctx)
	if err != nil {
		return Set{}, err
	}
	if s, err = s.Intersect(ctx, members); err != nil {
		return Set{}, err
	}
	if s, err = new(link).add(ticks, 0, 0, counts).image(ctx, s); err != nil {
		return Set{}, err
	}
	return s.Intersect(ctx, members)
}

func (s Set) plus(ctx context.Context, distance int64) (Set, error) {
	if distance == 0 {
		return s, nil
	}
	return new(link).add(plain, 0, distance, ranges.Range{}).image(ctx, s)
}
