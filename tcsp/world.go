package tcsp

import (
	"context"
	"maps"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// World is a solution of a [Network]: a value for each of its points.
type World struct{ values map[Point]int64 }

// Value returns the value of p. It is 0 for a point that the network does not constrain.
func (w World) Value(p Point) int64 { return w.values[p] }

// Span returns where x starts and ends.
func (w World) Span(x Extent) (start, end int64) { return w.values[x.start], w.values[x.end] }

// Relation returns the single relation that x has to y in this world. It is empty if either is a period that does not
// start before it ends, which can happen only to a period that is not in the network.
func (w World) Relation(x, y Extent) Relations {
	return relationsByEndpoints(x, y, func(a, b Point) Relations {
		if w.improper(x) || w.improper(y) {
			return 0
		}
		return orderOf(w.values[a], w.values[b])
	})
}

// improper reports whether x is a period that does not start before it ends.
func (w World) improper(x Extent) bool {
	return x.shape == Period && w.values[x.start] >= w.values[x.end]
}

// mergeWorlds combines one world of each component into a world of the whole network.
func mergeWorlds(parts []World) World {
	whole := World{map[Point]int64{}}
	for _, part := range parts {
		maps.Copy(whole.values, part.values)
	}
	return whole
}

// points lists the origin and then the component's other points, including the endpoints of its periods. numbers maps
// each point to its index in the list.
func (c *component) points() (points []Point, numbers map[Point]Point) {
	points, numbers = []Point{Origin}, map[Point]Point{Origin: Origin}
	for _, x := range c.extents {
		for _, p := range [...]Point{x.start, x.end} {
			if _, listed := numbers[p]; !listed {
				numbers[p] = Point(len(points))
				points = append(points, p)
			}
		}
	}
	return points, numbers
}

// solveBasic looks for a world of the component, near the origin. Each constraint must be basic, which means a single
// range or a single relation.
func (c *component) solveBasic(ctx context.Context, constraints []constraint) (World, bool, error) {
	points, numbers := c.points()
	solver := NewSolver[struct{}]()
	for range points[1:] {
		solver.AddPoint(0)
	}

	renumbered := func(x Extent) Extent { return Extent{x.shape, numbers[x.start], numbers[x.end]} }
	require := func(condition Condition) { solver.Require(condition, struct{}{}) }
	for _, x := range c.extents {
		if x.shape == Period {
			require(AtMost(numbers[x.start], numbers[x.end], -1))
		}
	}
	for _, basic := range constraints {
		x, y := renumbered(basic.x), renumbered(basic.y)
		if !basic.label.metric {
			require(Relates(x, basic.label.relations, y))
			continue
		}
		gaps := basic.label.gaps.Hull()
		if gaps.High != ranges.Infinity {
			require(AtMost(x.start, y.start, gaps.High))
		}
		if gaps.Low != -ranges.Infinity {
			require(AtMost(y.start, x.start, -gaps.Low))
		}
	}

	if found, err := solver.Solve(ctx); !found || err != nil {
		return World{}, false, err
	}
	world := World{make(map[Point]int64, len(points))}
	for number, p := range points {
		world.values[p] = solver.Value(Point(number))
	}
	return world, true, nil
}
