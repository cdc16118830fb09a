package pathcons

import (
	"cmp"
	"context"
	"slices"
)

// Direct makes the graph directional: a label is revised only by way of a node greater than both of its own.
// It adds the edges that this calls for, and queues all so that one pass is enough. It gives up once the graph
// has more than limit edges.
func (g *Graph[L]) Direct(ctx context.Context, limit Edge) error {
	for node := Node(len(g.links)) - 1; node > 1; node-- {
		// The greatest lesser neighbour takes over the others, and connects them in its turn.
		heir := Node(-1)
		for _, neighbour := range g.links[node] {
			if neighbour.to < node {
				heir = max(heir, neighbour.to)
			}
		}
		for _, neighbour := range g.links[node] {
			if neighbour.to < heir {
				g.Connect(heir, neighbour.to)
			}
		}
		if err := ctx.Err(); err != nil || g.Edges() > limit {
			return err
		}
	}
	g.Admits = func(_, ab, bc Arc) bool { return ab&1 == 1 && bc&1 == 0 }
	for id := range g.Edges() {
		g.enqueue(id)
	}
	slices.SortStableFunc(g.queue, func(a, b Edge) int { return cmp.Compare(g.edges[b].ends[0], g.edges[a].ends[0]) })
	return nil
}

// Confine makes the graph partial: it revises only the triangles of which it now has two sides or three. It
// adds their third sides. It gives up once the graph has more than limit edges.
func (g *Graph[L]) Confine(ctx context.Context, limit Edge) error {
	given := g.Edges()
	for _, links := range slices.Clone(g.links) {
		for i, one := range links {
			for _, other := range links[:i] {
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
