package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Shift returns the instants that lie a number of ticks after a member of s, where the number is within counts. As in
// [tcsp.TicksApart], both instants must lie in ticks. Counts may be negative. A finite count that spans more than
// [tcsp.MaxConstant] fails with [tcsp.ErrRange]. Shift can also fail with [ErrLongPeriod].
func (s Set) Shift(ctx context.Context, g *granularity.Granularity, counts ranges.Range) (Set, error) {
	if len(ranges.Of(counts)) == 0 {
		return Set{}, nil
	}
	ticks := newScale(g)
	if isFinite(counts.High) && !ticks.inRange(counts.High) || isFinite(counts.Low) && !ticks.inRange(-counts.Low) {
		return Set{}, tcsp.ErrRange
	}

	members, err := ticks.members(ctx)
	if err != nil {
		return Set{}, err
	}
	if s, err = s.Intersect(ctx, members); err != nil {
		return Set{}, err
	}
	if s, err = new(pairConstraint).add(ticks, 0, 0, counts).image(ctx, s); err != nil {
		return Set{}, err
	}
	return s.Intersect(ctx, members)
}

// translate returns s with a distance added to every member.
func (s Set) translate(ctx context.Context, distance int64) (Set, error) {
	if distance == 0 {
		return s, nil
	}
	return new(pairConstraint).add(unitScale, 0, distance, ranges.Range{}).image(ctx, s)
}
