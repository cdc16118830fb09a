package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
)

// memo keeps, for one run of an algorithm, what depends on granularities and not on points.
type memo struct {
	scales      map[*granularity.Granularity]*scale
	members     map[*granularity.Granularity]Set
	compatibles map[[2]bound]Set
}

func newMemo() memo {
	return memo{map[*granularity.Granularity]*scale{}, map[*granularity.Granularity]Set{}, map[[2]bound]Set{}}
}

// remembered makes a set only if it is not yet known.
func remembered[K comparable](known map[K]Set, key K, build func() (Set, error)) (Set, error) {
	if set, exists := known[key]; exists {
		return set, nil
	}
	set, err := build()
	if err == nil {
		known[key] = set
	}
	return set, err
}

func (m memo) scale(g *granularity.Granularity) *scale {
	if m.scales[g] == nil {
		m.scales[g] = newScale(g)
	}
	return m.scales[g]
}

func (m memo) compatible(ctx context.Context, upper, lower bound) (Set, error) {
	return remembered(m.compatibles, [2]bound{upper, lower}, func() (Set, error) { return compatible(ctx, upper, lower) })
}

// allowedBy returns the values that a membership leaves its point.
func (m memo) allowedBy(ctx context.Context, stated tcsp.TickMembership) (Set, error) {
	if by := stated.At.By; by < -tcsp.MaxConstant || by > tcsp.MaxConstant {
		return Set{}, tcsp.ErrRange
	}
	allowed, err := remembered(m.members, stated.Granularity, func() (Set, error) { return m.scale(stated.Granularity).members(ctx) })
	if err == nil && !stated.Inside {
		allowed, err = everything.without(ctx, allowed)
	}
	if err != nil {
		return Set{}, err
	}
	return allowed.plus(ctx, -stated.At.By)
}
