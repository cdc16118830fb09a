package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Network is the result of [AC] or [ACPC]: a domain for each point, and bounds between points. It rules out no world of
// the condition.
type Network struct {
	components map[tcsp.Point]*component
	// stated holds the gaps that the condition states for each pair, including the holes that the algorithms ignore.
	stated map[[2]tcsp.Point]ranges.Set
	exact  bool
}

// AC runs arc consistency on the [tcsp.Conjuncts] of c, and fails with [tcsp.ErrNoWorld] if they contradict each other.
// If the distance between two points has several ranges, and neither point is the origin, it uses only the outer
// bounds.
//
// Afterwards each value in a domain is supported by a value in each neighbouring domain, under all constraints on that
// pair at once. Both ends of each domain are exact. AC can also fail with [ErrLongPeriod] or [tcsp.ErrRange].
func AC(ctx context.Context, c tcsp.Condition) (*Network, error) {
	return buildNetwork(ctx, c, (*component).runAC)
}

// ACPC runs [AC], and then also bounds every connected pair of points, in plain distance and in each granularity that
// their component uses. In each round it converts bounds between granularities, shrinks them to what the domains allow,
// makes each granularity path consistent, and runs AC again. It stops when nothing changes, or after 64 rounds.
//
// It fails with [tcsp.ErrTooLarge] for more than 500 connected points. Each different shift of a point counts as one.
func ACPC(ctx context.Context, c tcsp.Condition) (*Network, error) {
	return buildNetwork(ctx, c, (*component).runACPC)
}

// buildNetwork splits a condition into independent components, and narrows each.
func buildNetwork(
	ctx context.Context, c tcsp.Condition, narrow func(*component, context.Context) error,
) (*Network, error) {
	conjuncts := c.Conjuncts()
	n := &Network{
		components: map[tcsp.Point]*component{},
		stated:     map[[2]tcsp.Point]ranges.Set{},
		exact:      conjuncts.Whole,
	}
	for _, pair := range conjuncts.Pairs {
		if len(pair.Gaps) == 0 {
			return nil, tcsp.ErrNoWorld
		}
		n.stated[[2]tcsp.Point{pair.A, pair.B}] = pair.Gaps
		n.exact = n.exact && (len(pair.Gaps) == 1 || pair.B == tcsp.Origin)
	}

	shared := newCache()
	for _, sub := range splitIntoSubproblems(conjuncts) {
		part, err := newComponent(ctx, sub, shared)
		if err == nil {
			err = narrow(part, ctx)
		}
		if err != nil {
			return nil, err
		}
		for _, p := range sub.points {
			n.components[p] = part
		}
	}
	return n, ctx.Err()
}

// Exact reports whether the algorithm used everything that the condition says. If so, the condition has a world in
// which every point that has a [Network.Least] value takes that value.
func (n *Network) Exact() bool { return n.exact }

// Domain returns the values of p that have not been ruled out.
func (n *Network) Domain(p tcsp.Point) Set {
	if p == tcsp.Origin {
		return Of(ranges.Between(0, 0))
	}
	if part := n.components[p]; part != nil {
		return part.domains[p].Set
	}
	return everything
}

// Least returns the least value in the domain of p, if there is one.
func (n *Network) Least(p tcsp.Point) (value int64, bounded bool) {
	if hull, _ := n.Domain(p).Hull(); isFinite(hull.Low) {
		return hull.Low, true
	}
	return 0, false
}

// Gaps returns the values of a - b that are allowed by the bounds on that pair and by the ends of the two domains.
func (n *Network) Gaps(a, b tcsp.Point) ranges.Set {
	gaps := n.tickDifferences(unitScale, a, b)
	if stated, exists := n.stated[[2]tcsp.Point{a, b}]; exists {
		return gaps.Intersect(stated)
	}
	if stated, exists := n.stated[[2]tcsp.Point{b, a}]; exists {
		return gaps.Intersect(stated.Converse())
	}
	return gaps
}

// TickGaps is [Network.Gaps] for the number of a's tick, minus that of b's.
func (n *Network) TickGaps(g *granularity.Granularity, a, b tcsp.Point) ranges.Set {
	if length, ticks := g.Period(); length == ticks && len(g.Exceptions()) == 0 {
		return n.Gaps(a, b)
	}
	return n.tickDifferences(newScale(g), a, b)
}

// tickDifferences returns the possible values of a's tick number minus b's.
func (n *Network) tickDifferences(ticks *scale, a, b tcsp.Point) ranges.Set {
	if a == b {
		return ranges.Between(0, 0)
	}
	counts := ranges.Of(countsBetween(ticks, n.Domain(a), n.Domain(b)))
	part := n.components[a]
	if part == nil || part != n.components[b] {
		return counts
	}
	at := slices.IndexFunc(part.layers, func(l *layer) bool { return l.Granularity == ticks.Granularity })
	if at < 0 {
		return counts
	}
	derived := part.counts(part.layers[at], tcsp.Shifted{Point: a}, tcsp.Shifted{Point: b})
	return counts.Intersect(ranges.Set{derived})
}
