package tcsp

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// splitter appends the alternatives into which a search divides a constraint whose pair now has the given label.
// They are disjoint, lie within the constraint, and cover the label. Ranges come in ascending order.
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

func byRelations(alternatives []label, c *constraint, current label) []label {
	operators := calculus{ordinal: !current.metric}
	for member := range current.order().Each() {
		alternatives = append(alternatives, operators.related(c.x, member, c.y))
	}
	return alternatives
}

// asStated divides a constraint into the ranges or the relations in which it was stated.
func asStated(alternatives []label, c *constraint, current label) []label {
	if c.byOrder {
		return byRelations(alternatives, c, current)
	}
	return byRanges(alternatives, c, current)
}

// backtracker searches a component for one alternative of each stated constraint. The propagation loop checks
// forward after each choice, and the constraint with the fewest alternatives left goes next.
type backtracker struct {
	*component
	split splitter
	// decide looks for a world that meets one alternative of each constraint. It is exact, as forward checks are not.
	decide func(ctx context.Context, constraints []constraint) (World, bool, error)
	// anyWorld is set if one world is enough, which a star gives without a choice.
	anyWorld bool

	labels *pathcons.Graph[label]
	trail  *pathcons.Trail[label]
	// arcs runs parallel to stated.
	arcs  []pathcons.Arc
	spare []label
}

// start tightens the graph that the search will use, and reports whether a world may exist.
func (b *backtracker) start(ctx context.Context, operators *calculus, course course) (possible bool, err error) {
	if b.labels, err = b.graph(ctx, operators, course, maxAddedPairs); err != nil {
		return false, err
	}
	for _, c := range b.stated {
		b.arcs = append(b.arcs, b.labels.Find(b.node(c.x), b.node(c.y)))
	}
	err = b.network.propagate(ctx, b.labels)
	b.trail = pathcons.NewTrail(b.labels)
	return err == nil && !b.labels.Emptied(), err
}

// alternatives returns those left to a stated constraint. They are valid until the next call.
func (b *backtracker) alternatives(i int) []label {
	b.spare = b.split(b.spare[:0], &b.stated[i], b.labels.Label(b.arcs[i]))
	return b.spare
}

// search yields a world for each way to complete the choices so far. It reports whether to go on.
func (b *backtracker) search(ctx context.Context, yield func(World) bool) (more bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	next, fewest, open := -1, 0, star{}
	for i := range b.stated {
		if count := len(b.alternatives(i)); count > 1 {
			if open.add(&b.stated[i]); next < 0 || count < fewest {
				next, fewest = i, count
			}
		}
	}
	if centre, isStar := open.centre(); next < 0 || b.anyWorld && isStar {
		world, found, err := b.decide(ctx, b.earliest(centre))
		if err != nil || found {
			return err == nil && yield(world), err
		} else if next < 0 {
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

// try searches with one label narrowed.
func (b *backtracker) try(ctx context.Context, arc pathcons.Arc, alternative label, yield func(World) bool) (more bool, err error) {
	defer b.trail.Undo(b.trail.Mark())
	b.network.effort.Choices++
	b.labels.Restrict(arc, alternative)
	if err := b.network.propagate(ctx, b.labels); err != nil {
		return false, err
	} else if b.labels.Emptied() {
		b.network.effort.DeadEnds++
		return true, nil
	}
	return b.search(ctx, yield)
}

// earliest takes from each constraint the alternative that puts its other point earliest against the centre. Once
// outer bounds have spread fully, those of a star hold together: each point can take its least value.
func (b *backtracker) earliest(centre Extent) []constraint {
	chosen := slices.Clone(b.stated)
	for i := range chosen {
		alternatives := b.alternatives(i)
		if chosen[i].label = alternatives[0]; chosen[i].x == centre {
			chosen[i].label = alternatives[len(alternatives)-1]
		}
	}
	return chosen
}

// star finds out whether constraints are all between points, of which one, the centre, is always the same.
type star struct {
	candidates []Extent
	started    bool
}

func (s *star) add(c *constraint) {
	if !s.started {
		s.candidates, s.started = []Extent{c.x, c.y}, true
	}
	s.candidates = slices.DeleteFunc(s.candidates, func(x Extent) bool { return !c.label.metric || x != c.x && x != c.y })
}

func (s *star) centre() (centre Extent, exists bool) {
	if len(s.candidates) == 0 {
		return Extent{}, false
	}
	return s.candidates[0], true
}
