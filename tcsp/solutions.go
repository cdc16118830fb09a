package tcsp

import (
	"context"
	"iter"
	"slices"
)

// Solve looks for a world by backtracking. The given algorithm tightens a copy of the network at the start and after
// each choice. The answer is exact with any algorithm, and [ULT2] and [LPC2] are good choices.
//
// A network is in Schwalb's STAR class if its variables are points, and all constraints with several ranges share one
// point, as when each point has several windows. Solve then uses [ULT2], which decides it without backtracking.
func (n *Network) Solve(ctx context.Context, forward Algorithm) (world World, found bool, err error) {
	if err := n.checkReady(ctx, forward); err != nil {
		return World{}, false, err
	}
	return n.solveComponents(func(part *component) (World, bool, error) {
		search := backtracker{component: part, split: byRanges, anyWorld: true}
		algorithm := forward
		if len(part.extents) <= maxConnected && part.isStar() {
			algorithm = ULT2
		}
		return firstWorld(search.worlds(ctx, algorithm))
	})
}

// isStar reports whether the component is in the STAR class.
func (c *component) isStar() bool {
	var disjunctions starDetector
	for i := range c.stated {
		if len(c.stated[i].label.gaps) != 1 {
			disjunctions.add(&c.stated[i])
		}
	}
	_, exists := disjunctions.centre()
	return exists
}

// solveComponents finds one world of each component, and merges them.
func (n *Network) solveComponents(solve func(*component) (World, bool, error)) (World, bool, error) {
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
	return mergeWorlds(worlds), true, nil
}

func firstWorld(worlds iter.Seq2[World, error]) (World, bool, error) {
	for world, err := range worlds {
		return world, err == nil, err
	}
	return World{}, false, nil
}

// Solutions yields one world for each consistent choice of alternatives: one range from every set that was given to
// Constrain or Require, and one relation from every set that was given to Relate. It backtracks as [Network.Solve]
// does, and only as far as the caller reads. It stops after it yields an error. The network must not be changed during
// the iteration.
func (n *Network) Solutions(ctx context.Context, forward Algorithm) iter.Seq2[World, error] {
	return func(yield func(World, error) bool) {
		if err := n.checkReady(ctx, forward); err != nil {
			yield(World{}, err)
			return
		}
		if n.refuted {
			return
		}

		var sources []iter.Seq2[World, error]
		for _, part := range n.components() {
			sources = append(sources, backtracker{component: part, split: asStated}.worlds(ctx, forward))
		}
		if err := combinations(ctx, sources, yield); err != nil {
			yield(World{}, err)
		}
	}
}

// combinations yields the Cartesian product of the sources, as merged worlds. The first source varies fastest.
func combinations(ctx context.Context, sources []iter.Seq2[World, error], yield func(World, error) bool) error {
	firsts := make([]World, len(sources))
	for i, source := range sources {
		world, found, err := firstWorld(source)
		if !found {
			return err
		}
		firsts[i] = world
	}

	current := slices.Clone(firsts)
	unique := make([]bool, len(sources)) // This marks the sources that are known to have only one world.
	if !yield(mergeWorlds(current), nil) {
		return nil
	}

	// advance yields every combination of the first count sources, except the one in which all have their first world.
	var advance func(count int) (more bool, err error)
	advance = func(count int) (bool, error) {
		for i := range count {
			if unique[i] {
				continue
			}
			seen := 0
			for world, err := range sources[i] {
				if err != nil {
					return false, err
				}
				seen++
				if seen == 1 {
					continue
				}
				current[i] = world
				if !yield(mergeWorlds(current), nil) {
					return false, nil
				}
				if more, err := advance(i); !more {
					return false, err
				}
			}
			current[i] = firsts[i]
			unique[i] = seen == 1
		}
		return ctx.Err() == nil, ctx.Err()
	}
	_, err := advance(len(sources))
	return err
}

// worlds returns an iterator over the component's worlds, with an algorithm as the forward check.
func (b backtracker) worlds(ctx context.Context, forward Algorithm) iter.Seq2[World, error] {
	b.solveLeaf = b.solveBasic
	return b.run(ctx, b.calculus(forward), algorithmSpecs[forward].strategy)
}

// run returns an iterator that starts a new search each time that it is used.
func (b backtracker) run(ctx context.Context, operators *calculus, strategy strategy) iter.Seq2[World, error] {
	return func(yield func(World, error) bool) {
		if !b.hasChoices() {
			if world, found, err := b.solveLeaf(ctx, b.stated); found || err != nil {
				yield(world, err)
			}
			return
		}

		fresh := b
		possible, err := fresh.start(ctx, operators, strategy)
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
