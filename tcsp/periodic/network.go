package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Network is what an algorithm leaves of a condition: a domain for each point, and bounds between points. It rules out
// no world of the condition.
type Network struct {
	components map[tcsp.Point]*component
	// stated holds the gaps that the condition gives for pairs, with the holes that the algorithms ignore.
	stated map[[2]tcsp.Point]ranges.Set
	exact  bool
}

// AC runs arc consistency on the [tcsp.Conjuncts] of c, and fails with [tcsp.ErrNoWorld] if they contradict each other.
// Of several ranges for the distance between two points, neither of them the origin, it uses only the outer bounds.
//
// Afterwards each value of a domain has a partner in each neighbouring domain, under all constraints on that pair at once,
// and both ends of a domain are exact. It can also fail with [ErrLongPeriod] or [tcsp.ErrRange].
func AC(ctx context.Context, c tcsp.Condition) (*Network, error) {
	return run(ctx, c, (*component).narrowDomains)
}

// ACPC is [AC] that goes on to bound every connected pair of points, in plain distance and in each granularity that
// counts between points connected to them. It converts bounds between granularities, shrinks them to what the domains
// allow, makes each granularity path consistent and runs AC again, until nothing changes or 64 rounds have passed.
//
// Past 500 connected points, each further shift of one counted too, it fails with [tcsp.ErrTooLarge].
func ACPC(ctx context.Context, c tcsp.Condition) (*Network, error) {
	return run(ctx, c, (*component).narrowAll)
}

func run(ctx context.Context, c tcsp.Condition, narrow func(*component, context.Context) error) (*Network, error) {
	conjuncts := c.Conjuncts()
	n := &Network{components: map[tcsp.Point]*component{}, stated: map[[2]tcsp.Point]ranges.Set{}, exact: conjuncts.Whole}
	for _, pair := range conjuncts.Pairs {
		if len(pair.Gaps) == 0 {
			return nil, tcsp.ErrNoWorld
		}
		n.stated[[2]tcsp.Point{pair.A, pair.B}] = pair.Gaps
		n.exact = n.exact && (len(pair.Gaps) == 1 || pair.B == tcsp.Origin)
	}
	known := newMemo()
	for _, group := range split(conjuncts) {
		part, err := newComponent(ctx, group, known)
		if err == nil {
			err = narrow(part, ctx)
		}
		if err != nil {
			return nil, err
		}
		for _, p := range group.points {
			n.components[p] = part
		}
	}
	return n, ctx.Err()
}

// Exact reports whether the algorithm used all that the condition says. If so, the condition has a world, and one in
// which every point that has a [Network.Least] value takes it.
func (n *Network) Exact() bool { return n.exact }

// Domain returns the values of p that have not been ruled out.
func (n *Network) Domain(p tcsp.Point) Set {
	if p == tcsp.Origin {
		return Of(ranges.Between(0, 0))
	} else if part := n.components[p]; part != nil {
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

// Gaps returns the values of a - b that the bounds on that pair, and the ends of its domains, leave.
func (n *Network) Gaps(a, b tcsp.Point) ranges.Set {
	gaps := n.counts(plain, a, b)
	if stated, exists := n.stated[[2]tcsp.Point{a, b}]; exists {
		return gaps.Intersect(stated)
	} else if stated, exists := n.stated[[2]tcsp.Point{b, a}]; exists {
		return gaps.Intersect(stated.Converse())
	}
	return gaps
}

// TickGaps is [Network.Gaps] for the number of a's tick, minus that of b's.
func (n *Network) TickGaps(g *granularity.Granularity, a, b tcsp.Point) ranges.Set {
	if length, ticks := g.Period(); length == ticks && len(g.Exceptions()) == 0 {
		return n.Gaps(a, b)
	}
	return n.counts(newScale(g), a, b)
}

func (n *Network) counts(ticks *scale, a, b tcsp.Point) ranges.Set {
	if a == b {
		return ranges.Between(0, 0)
	}
	counts := ranges.Of(countsBetween(ticks, n.Domain(a), n.Domain(b)))
	if part := n.components[a]; part != nil && part == n.components[b] {
		if at := slices.IndexFunc(part.layers, func(l *layer) bool { return l.Granularity == ticks.Granularity }); at >= 0 {
			return counts.Intersect(ranges.Set{part.counts(part.layers[at], tcsp.Shifted{Point: a}, tcsp.Shifted{Point: b})})
		}
	}
	return counts
}
