package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
)

// cache holds, for one run of an algorithm, the results that depend only on granularities and not on points.
type cache struct {
	scales      map[*granularity.Granularity]*scale
	members     map[*granularity.Granularity]Set
	compatibles map[[2]tickBound]Set
}

func newCache() cache {
	return cache{
		scales:      map[*granularity.Granularity]*scale{},
		members:     map[*granularity.Granularity]Set{},
		compatibles: map[[2]tickBound]Set{},
	}
}

// getOrBuild returns the cached set for a key, and builds it if it is missing.
func getOrBuild[K comparable](known map[K]Set, key K, build func() (Set, error)) (Set, error) {
	if set, exists := known[key]; exists {
		return set, nil
	}
	set, err := build()
	if err == nil {
		known[key] = set
	}
	return set, err
}

func (c cache) scale(g *granularity.Granularity) *scale {
	if c.scales[g] == nil {
		c.scales[g] = newScale(g)
	}
	return c.scales[g]
}

func (c cache) compatible(ctx context.Context, upper, lower tickBound) (Set, error) {
	build := func() (Set, error) { return compatible(ctx, upper, lower) }
	return getOrBuild(c.compatibles, [2]tickBound{upper, lower}, build)
}

// allowedBy returns the values that a membership allows for its point.
func (c cache) allowedBy(ctx context.Context, stated tcsp.TickMembership) (Set, error) {
	if by := stated.At.By; by < -tcsp.MaxConstant || by > tcsp.MaxConstant {
		return Set{}, tcsp.ErrRange
	}
	build := func() (Set, error) { return c.scale(stated.Granularity).members(ctx) }
	allowed, err := getOrBuild(c.members, stated.Granularity, build)
	if err == nil && !stated.Inside {
		allowed, err = everything.without(ctx, allowed)
	}
	if err != nil {
		return Set{}, err
	}
	return allowed.translate(ctx, -stated.At.By)
}
