package tcsp

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pointorder"
)

// ErrMetric means that a method for qualitative networks met a constraint that says more than an order, such as a date
// or a duration. Those methods assume dense time, in which there is always an instant between two others. That is
// harmless for integers only while a world can be stretched, which a metric constraint prevents. Use [Network.Solve]
// for such a network.
var ErrMetric = errors.New("the network has a metric constraint")

// Scenario looks for a world of a qualitative network, by van Beek's algorithms. A set of relations is pointisable if
// it is equivalent to a conjunction of orders between endpoints. If all sets are, CSPAN finds a world in linear time.
// Otherwise CSIAN first backtracks over pointisable subsets. Scenario fails with [ErrMetric] on a metric network.
func (n *Network) Scenario(ctx context.Context) (world World, found bool, err error) {
	if err := n.checkQualitative(ctx); err != nil {
		return World{}, false, err
	}
	return n.solveComponents(func(part *component) (World, bool, error) {
		search := backtracker{component: part, split: byPointisable, solveLeaf: part.solvePointisable}
		return firstWorld(search.run(ctx, part.qualitativeCalculus(), afterChanges))
	})
}

// checkQualitative is checkReady for the methods that accept only orders.
func (n *Network) checkQualitative(ctx context.Context) error {
	isMetric := func(c constraint) bool {
		return c.label.metric && !slices.Equal(c.label.gaps, gapsOf(c.label.order()))
	}
	if slices.ContainsFunc(n.stated, isMetric) {
		return ErrMetric
	}
	return n.checkReady(ctx, PC)
}

// qualitativeCalculus returns a calculus in which the component's points have only orders, and no distances.
func (c *component) qualitativeCalculus() *calculus {
	return &calculus{extents: c.extents, qualitative: true}
}

// byPointisable divides a label into pointisable sets, the largest first.
func byPointisable(alternatives []label, _ *constraint, current label) []label {
	largest := largestPointisable()[current.algebra.X][current.algebra.Y]
	for left := current.order(); left != 0; left &^= largest[left] {
		alternatives = append(alternatives, label{relations: largest[left], algebra: current.algebra})
	}
	return alternatives
}

// largestPointisable holds, for each algebra and each set of relations, the largest pointisable subset.
var largestPointisable = sync.OnceValue(func() (table [2][2][]Relations) {
	for i := range Shape(4) {
		algebra := Algebra{i / 2, i % 2}
		largest := make([]Relations, everyRelation+1)
		for r := range everyRelation + 1 {
			if r&^algebra.All() == 0 && algebra.within(algebra.hull(r)) == r {
				largest[r] = r
			}
			for member := range r.Each() {
				if subset := largest[r&^member]; subset.count() > largest[r].count() {
					largest[r] = subset
				}
			}
		}
		table[algebra.X][algebra.Y] = largest
	}
	return table
})

// eachPointOrder translates pointisable constraints into orders of points. It adds that each period starts before it
// ends.
func (c *component) eachPointOrder(constraints []constraint, add func(a Point, r Relations, b Point)) {
	for _, x := range c.extents {
		if x.shape == Period {
			add(x.start, Before, x.end)
		}
	}
	for _, pointisable := range constraints {
		x, y := pointisable.x, pointisable.y
		hull := pointisable.label.algebra.hull(pointisable.label.order())
		for i, a := range slices.Compact([]Point{x.start, x.end}) {
			for j, b := range slices.Compact([]Point{y.start, y.end}) {
				add(a, hull[i][j], b)
			}
		}
	}
}

// solvePointisable looks for a world of the component that satisfies pointisable constraints, by CSPAN.
func (c *component) solvePointisable(ctx context.Context, constraints []constraint) (World, bool, error) {
	points, numbers := c.points()
	var orders []pointorder.Constraint
	c.eachPointOrder(constraints, func(a Point, r Relations, b Point) {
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
