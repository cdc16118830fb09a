package tcsp

import (
	"context"
	"iter"
	"slices"
)

// Solve looks for a world by backtracking, with an algorithm to tighten a copy of the network at the start and
// after each choice. The answer is exact whichever that is; [ULT2] and [LPC2] are good choices.
//
// Where the variables are points and all constraints with several ranges share one of them, as with many windows
// for each point, the network is in Schwalb's STAR class. [ULT2] then decides it without a choice.
func (n *Network) Solve(ctx context.Context, forward Algorithm) (world World, found bool, err error) {
	if err := n.ready(ctx, forward); err != nil {
		return World{}, false, err
	}
	return n.eachComponent(func(part *component) (World, bool, error) {
		search, algorithm := backtracker{component: part, split: byRanges, anyWorld: true}, forward
		if len(part.extents) <= maxConnected && part.isStar() {
			algorithm = ULT2
		}
		return first(search.worlds(ctx, algorithm))
	})
}

func (c *component) isStar() bool {
	var disjunctions star
	for i := range c.stated {
		if len(c.stated[i].label.gaps) != 1 {
			disjunctions.add(&c.stated[i])
		}
	}
	_, exists := disjunctions.centre()
	return exists
}

// eachComponent joins one world of each component.
func (n *Network) eachComponent(solve func(*component) (World, bool, error)) (World, bool, error) {
	var worlds []World
	if n.refuted {
		return World{}, false, nil
	}
	for _, part := range n.components() {
		world, found, err := solve(part)
		if !found {
			return World{}, false, err
		}
		worlds = append(worlds, world)
	}
	return joined(worlds), true, nil
}

func first(worlds iter.Seq2[World, error]) (World, bool, error) {
	for world, err := range worlds {
		return world, err == nil, err
	}
	return World{}, false, nil
}

// Solutions yields one world for each way in which the constraints can hold: each choice, that has a world, of
// one range from every set given to Constrain or Require and one relation from every set given to Relate. It
// backtracks as [Network.Solve] does, and only as far as the caller reads. An error is the last thing that it yields.
// The network must not be changed meanwhile.
func (n *Network) Solutions(ctx context.Context, forward Algorithm) iter.Seq2[World, error] {
	return func(yield func(World, error) bool) {
		var sources []iter.Seq2[World, error]
		if err := n.ready(ctx, forward); err != nil {
			yield(World{}, err)
		} else if !n.refuted {
			for _, part := range n.components() {
				sources = append(sources, backtracker{component: part, split: asStated}.worlds(ctx, forward))
			}
			if err := combinations(ctx, sources, yield); err != nil {
				yield(World{}, err)
			}
		}
	}
}

// combinations yields every way to join one world from each source, as an odometer counts.
func combinations(ctx context.Context, sources []iter.Seq2[World, error], yield func(World, error) bool) error {
	firsts := make([]World, len(sources))
	for i, source := range sources {
		world, found, err := first(source)
		if !found {
			return err
		}
		firsts[i] = world
	}
	current, unique := slices.Clone(firsts), make([]bool, len(sources))
	if !yield(joined(current), nil) {
		return nil
	}
	// advance yields the combinations of the first count sources that differ from their first worlds.
	var advance func(count int) (more bool, err error)
	advance = func(count int) (bool, error) {
		for i := range count {
			if unique[i] {
				continue
			}
			seen := 0
			for world, err := range sources[i] {
				if seen++; err != nil {
					return false, err
				} else if seen == 1 {
					continue
				}
				if current[i] = world; !yield(joined(current), nil) {
					return false, nil
				} else if more, err := advance(i); !more {
					return false, err
				}
			}
			current[i], unique[i] = firsts[i], seen == 1
		}
		return ctx.Err() == nil, ctx.Err()
	}
	_, err := advance(len(sources))
	return err
}

// worlds runs a fresh copy of the search each time that it is ranged over.
func (b backtracker) worlds(ctx context.Context, forward Algorithm) iter.Seq2[World, error] {
	b.decide = b.place
	return b.run(ctx, b.calculus(forward), recipes[forward].course)
}

func (b backtracker) run(ctx context.Context, operators *calculus, course course) iter.Seq2[World, error] {
	return func(yield func(World, error) bool) {
		if !b.hasChoices() {
			if world, found, err := b.decide(ctx, b.stated); found || err != nil {
				yield(world, err)
			}
			return
		}
		fresh := b
		possible, err := fresh.start(ctx, operators, course)
		if possible {
			_, err = fresh.search(ctx, func(world World) bool { return yield(world, nil) })
		}
		if err != nil {
			yield(World{}, err)
		}
	}
}

// hasChoices reports whether any constraint has several alternatives. If none does, no graph is needed.
func (b *backtracker) hasChoices() bool {
	return slices.ContainsFunc(b.stated, func(c constraint) bool { return len(b.split(nil, &c, c.label)) > 1 })
}
