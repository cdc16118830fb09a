package tcsp

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// splitter appends the alternatives that a search should try for a constraint, given the current label of its pair.
// They are disjoint, lie within the constraint, and together cover the label. Ranges come in ascending order.
type splitter func(alternatives []label, c *constraint, current label) []label

// byRanges divides a constraint between points into its ranges, and any other into single relations.
func byRanges(alternatives []label, c *constraint, current label) []label {
	if !current.metric {
		return byRelations(alternatives, c, current)
	}
	left := current.gaps
	for i, r := range c.label.gaps {
		for len(left) > 0 && left[0].High < r.Low {
			left = left[1:]
		}
		if len(left) > 0 && left[0].Low <= r.High {
			alternatives = append(alternatives, metricLabel(c.label.gaps[i:i+1]))
		}
	}
	return alternatives
}

// byRelations divides a constraint into single relations.
func byRelations(alternatives []label, c *constraint, current label) []label {
	operators := calculus{qualitative: !current.metric}
	for member := range current.order().Each() {
		alternatives = append(alternatives, operators.labelOf(c.x, member, c.y))
	}
	return alternatives
}

// asStated divides a constraint into the ranges or the relations in which it was stated.
func asStated(alternatives []label, c *constraint, current label) []label {
	if c.asRelations {
		return byRelations(alternatives, c, current)
	}
	return byRanges(alternatives, c, current)
}

// backtracker searches a component for a consistent choice of one alternative from each stated constraint. It runs path
// consistency as a forward check after each choice, and branches next on the constraint with the fewest alternatives.
type backtracker struct {
	*component
	split splitter
	// solveLeaf looks for a world that satisfies one chosen alternative of each constraint. Unlike the forward check,
	// it is exact.
	solveLeaf func(ctx context.Context, constraints []constraint) (World, bool, error)
	// anyWorld is set if one world is enough. The search can then stop branching once the open constraints form a star.
	anyWorld bool

	labels *pathcons.Graph[label]
	trail  *pathcons.Trail[label]
	// arcs holds the arc of each stated constraint.
	arcs   []pathcons.Arc
	buffer []label
}

// start builds and tightens the graph for the search, and reports whether a world may exist.
func (b *backtracker) start(ctx context.Context, operators *calculus, strategy strategy) (possible bool, err error) {
	b.labels, err = b.buildGraph(ctx, operators, strategy, maxAddedPairs)
	if err != nil {
		return false, err
	}
	for _, c := range b.stated {
		b.arcs = append(b.arcs, b.labels.Find(b.node(c.x), b.node(c.y)))
	}
	err = b.network.propagate(ctx, b.labels)
	b.trail = pathcons.NewTrail(b.labels)
	return err == nil && !b.labels.Emptied(), err
}

// alternatives returns the remaining alternatives of the ith stated constraint. They are valid until the next call.
func (b *backtracker) alternatives(i int) []label {
	b.buffer = b.split(b.buffer[:0], &b.stated[i], b.labels.Label(b.arcs[i]))
	return b.buffer
}

// search yields a world for each way to complete the choices so far. It returns false if the search should stop.
func (b *backtracker) search(ctx context.Context, yield func(World) bool) (more bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}

	// A constraint is open while it has several alternatives. Find the open one that has the fewest.
	next, fewest := -1, 0
	var open starDetector
	for i := range b.stated {
		if count := len(b.alternatives(i)); count > 1 {
			open.add(&b.stated[i])
			if next < 0 || count < fewest {
				next, fewest = i, count
			}
		}
	}

	if centre, isStar := open.centre(); next < 0 || b.anyWorld && isStar {
		world, found, err := b.solveLeaf(ctx, b.earliestAlternatives(centre))
		if err != nil || found {
			return err == nil && yield(world), err
		}
		if next < 0 {
			b.network.effort.DeadEnds++
			return true, nil
		}
	}

	for _, alternative := range slices.Clone(b.alternatives(next)) {
		if more, err := b.try(ctx, b.arcs[next], alternative, yield); !more {
			return false, err
		}
	}
	return true, nil
}

// try narrows one label to an alternative, searches on from there, and then undoes the choice.
func (b *backtracker) try(
	ctx context.Context, arc pathcons.Arc, alternative label, yield func(World) bool,
) (more bool, err error) {
	defer b.trail.Undo(b.trail.Mark())
	b.network.effort.Choices++
	b.labels.Restrict(arc, alternative)
	if err := b.network.propagate(ctx, b.labels); err != nil {
		return false, err
	}
	if b.labels.Emptied() {
		b.network.effort.DeadEnds++
		return true, nil
	}
	return b.search(ctx, yield)
}

// earliestAlternatives picks, for each constraint, the alternative that puts its other point earliest relative to the
// centre of a star. Once outer bounds are fully propagated these picks are consistent, because every point can take its
// least value.
func (b *backtracker) earliestAlternatives(centre Extent) []constraint {
	chosen := slices.Clone(b.stated)
	for i := range chosen {
		alternatives := b.alternatives(i)
		chosen[i].label = alternatives[0]
		if chosen[i].x == centre { // The label bounds the centre minus the other point, so the order is reversed.
			chosen[i].label = alternatives[len(alternatives)-1]
		}
	}
	return chosen
}

// starDetector finds out whether some constraints form a star: all are metric, and all share one point, the centre.
type starDetector struct {
	// candidates lists the points that every constraint so far has shared.
	candidates []Extent
	started    bool
}

func (s *starDetector) add(c *constraint) {
	if !s.started {
		s.candidates = []Extent{c.x, c.y}
		s.started = true
	}
	s.candidates = slices.DeleteFunc(s.candidates, func(x Extent) bool {
		return !c.label.metric || x != c.x && x != c.y
	})
}

func (s *starDetector) centre() (centre Extent, exists bool) {
	if len(s.candidates) == 0 {
		return Extent{}, false
	}
	return s.candidates[0], true
}
