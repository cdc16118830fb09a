package pathcons

import (
	"cmp"
	"context"
	"slices"
)

// MakeDirectional sets the graph up for directional path consistency, which revises an edge only through a node that is
// numbered higher than both of its ends. It adds the edges that this needs, and queues all edges in an order that makes
// one pass enough. It stops early once the graph has more than limit edges, which the caller must check.
func (g *Graph[L]) MakeDirectional(ctx context.Context, limit Edge) error {
	for node := Node(len(g.neighbours)) - 1; node > 1; node-- {
		// All lower neighbours of a node must be adjacent. It is enough to connect them to the highest of them, which
		// connects the rest when the loop reaches it.
		parent := Node(-1)
		for _, neighbour := range g.neighbours[node] {
			if neighbour.to < node {
				parent = max(parent, neighbour.to)
			}
		}
		for _, neighbour := range g.neighbours[node] {
			if neighbour.to < parent {
				g.Connect(parent, neighbour.to)
			}
		}
		if err := ctx.Err(); err != nil || g.Edges() > limit {
			return err
		}
	}

	// Admit a revision if ab leads to a higher node and bc to a lower one.
	g.Admits = func(_, ab, bc Arc) bool { return ab&1 == 1 && bc&1 == 0 }
	for id := range g.Edges() {
		g.enqueue(id)
	}
	slices.SortStableFunc(g.queue, func(a, b Edge) int {
		return cmp.Compare(g.edges[b].ends[0], g.edges[a].ends[0])
	})
	return nil
}

// MakePartial sets the graph up for partial path consistency, which revises only the triangles of which at least two
// sides exist at this moment. It adds their third sides. It stops early once the graph has more than limit edges, which
// the caller must check.
func (g *Graph[L]) MakePartial(ctx context.Context, limit Edge) error {
	given := g.Edges()
	for _, neighbours := range slices.Clone(g.neighbours) {
		for i, one := range neighbours {
			for _, other := range neighbours[:i] {
				g.Connect(one.to, other.to)
			}
			if err := ctx.Err(); err != nil || g.Edges() > limit {
				return err
			}
		}
	}

	g.Admits = func(ac, ab, bc Arc) bool {
		first, second := ab.Edge() < given, bc.Edge() < given
		return first && second || ac.Edge() < given && (first || second)
	}
	return nil
}
