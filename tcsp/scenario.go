package tcsp

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pointorder"
)

// ErrMetric means that a method for qualitative networks met a constraint that says more than an order, such as
// a date or a duration. Such methods assume that there is always room between two instants. Unbounded integers
// have that room, since a world can be stretched, until a metric constraint forbids it. Use [Network.Solve] then.
var ErrMetric = errors.New("the network has a metric constraint")

// Scenario looks for a world of a qualitative network, by van Beek's algorithms. If every set of relations is
// pointisable, which is to say a conjunction of orders of endpoints, CSPAN finds one in linear time. If not, CSIAN first
// backtracks over pointisable subsets. It fails with [ErrMetric] on other networks.
func (n *Network) Scenario(ctx context.Context) (world World, found bool, err error) {
	if err := n.readyForOrders(ctx); err != nil {
		return World{}, false, err
	}
	return n.eachComponent(func(part *component) (World, bool, error) {
		search := backtracker{component: part, split: byPointisable, decide: part.rank}
		return first(search.run(ctx, part.ordinal(), afterChanges))
	})
}

func (n *Network) readyForOrders(ctx context.Context) error {
	if slices.ContainsFunc(n.stated, func(c constraint) bool {
		return c.label.metric && !slices.Equal(c.label.gaps, gapsOf(c.label.order()))
	}) {
		return ErrMetric
	}
	return n.ready(ctx, PC)
}

// ordinal returns the calculus in which the component's points have orders and no distances.
func (c *component) ordinal() *calculus { return &calculus{extents: c.extents, ordinal: true} }

// byPointisable divides a label into pointisable sets, the largest first.
func byPointisable(alternatives []label, _ *constraint, current label) []label {
	largest := largestPointisable()[current.algebra.X][current.algebra.Y]
	for left := current.order(); left != 0; left &^= largest[left] {
		alternatives = append(alternatives, label{relations: largest[left], algebra: current.algebra})
	}
	return alternatives
}

// largestPointisable holds, by shapes and then for each set of relations, its largest pointisable subset.
var largestPointisable = sync.OnceValue(func() (table [2][2][]Relations) {
	for i := range Shape(4) {
		algebra := Algebra{i / 2, i % 2}
		largest := make([]Relations, everyRelation+1)
		for r := range everyRelation + 1 {
			if r&^algebra.All() == 0 && algebra.within(algebra.hull(r)) == r {
				largest[r] = r
			}
			for member := range r.Each() {
				if subset := largest[r&^member]; bits.OnesCount16(uint16(subset)) > bits.OnesCount16(uint16(largest[r])) {
					largest[r] = subset
				}
			}
		}
		table[algebra.X][algebra.Y] = largest
	}
	return table
})

// orders translates pointisable constraints, and the component's periods, into orders of points.
func (c *component) orders(constraints []constraint, add func(a Point, r Relations, b Point)) {
	for _, x := range c.extents {
		if x.shape == Period {
			add(x.start, Before, x.end)
		}
	}
	for _, pointisable := range constraints {
		x, y, hull := pointisable.x, pointisable.y, pointisable.label.algebra.hull(pointisable.label.order())
		for i, a := range slices.Compact([]Point{x.start, x.end}) {
			for j, b := range slices.Compact([]Point{y.start, y.end}) {
				add(a, hull[i][j], b)
			}
		}
	}
}

// rank looks for a world of the component that meets pointisable constraints.
func (c *component) rank(ctx context.Context, constraints []constraint) (World, bool, error) {
	points, numbers := c.points()
	var orders []pointorder.Constraint
	c.orders(constraints, func(a Point, r Relations, b Point) {
		orders = append(orders, pointorder.Constraint{
			A: int(numbers[a]), B: int(numbers[b]), Less: r&Before != 0, Equal: r&Equals != 0, Greater: r&After != 0,
		})
	})
	ranks, consistent := pointorder.Ranks(len(points), orders)
	if err := ctx.Err(); err != nil || !consistent {
		return World{}, false, err
	}
	world := World{make(map[Point]int64, len(points))}
	for number, p := range points {
		world.values[p] = int64(ranks[number] - ranks[Origin])
	}
	return world, true, nil
}
