// Package pathcons keeps a sparse network of distances path consistent as constraints arrive.
//
// An edge is labelled with the values that the difference of its two points can take. Every point has
// an edge to the origin, its window; other edges exist only where they were asked for. A change
// spreads through the triangles that it touches, by loose intersection, so labels never fragment.
// What is derived is sound but not complete, and each label carries its proof.
package pathcons

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Edge identifies a pair of points in a network.
type Edge int32

const (
	// maxRevisions bounds how often one run spreads an edge. Windows around a cycle can shrink by one
	// unit at a time, and search ends that sooner.
	maxRevisions = 8
	// maxSums bounds the work of one composition. Past it, hulls are composed.
	maxSums = 256
)

// Network is a growing set of points and labelled edges. The zero value holds the origin alone.
type Network struct {
	edges      []edge
	byPair     map[[2]logic.Point]Edge
	neighbours [][]logic.Point
	queue      []Edge
	narrowed   []Edge
	run        int
	refuted    bool
	refutation *logic.Proof
}

type edge struct {
	// high is the greater point. The label holds the values of high - low.
	high, low        logic.Point
	label            ranges.Set
	proof            *logic.Proof
	run, revisions   int
	queued, narrowed bool
}

// Connect returns the edge between two different points, and makes it if need be.
func (n *Network) Connect(a, b logic.Point) Edge {
	high, low := max(a, b), min(a, b)
	if id, exists := n.byPair[[2]logic.Point{high, low}]; exists {
		return id
	}
	if low != logic.Origin {
		n.Connect(high, logic.Origin)
		n.Connect(low, logic.Origin)
	}
	if n.byPair == nil {
		n.byPair = map[[2]logic.Point]Edge{}
	}
	for len(n.neighbours) <= int(high) {
		n.neighbours = append(n.neighbours, nil)
	}
	id := Edge(len(n.edges))
	n.edges = append(n.edges, edge{high: high, low: low, label: ranges.All()})
	n.byPair[[2]logic.Point{high, low}] = id
	n.eachTriangle(id, func(third logic.Point) { n.revise(high, third, low) })
	n.neighbours[high] = append(n.neighbours[high], low)
	n.neighbours[low] = append(n.neighbours[low], high)
	return id
}

// Label returns what is known of a - b, and why.
func (n *Network) Label(a, b logic.Point) (ranges.Set, *logic.Proof) {
	e := &n.edges[n.Connect(a, b)]
	if a == e.high || e.label.IsAll() {
		return e.label, e.proof
	}
	return e.label.Converse(), e.proof
}

// Restrict states that a - b lies in allowed.
func (n *Network) Restrict(a, b logic.Point, allowed ranges.Set, proof *logic.Proof) {
	n.narrow(a, b, allowed, ranges.Set.Intersect, proof, nil)
}

// Refutation reports whether a label became empty, and why.
func (n *Network) Refutation() (proof *logic.Proof, refuted bool) { return n.refutation, n.refuted }

// Propagate spreads the changes since its last call, and returns the edges that were narrowed.
func (n *Network) Propagate(ctx context.Context) ([]Edge, error) {
	n.run++
	for steps := 0; len(n.queue) > 0 && !n.refuted; steps++ {
		if steps%64 == 63 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		id := n.queue[0]
		n.queue = n.queue[1:]
		n.spread(id)
	}
	narrowed := n.narrowed
	n.narrowed = nil
	for _, id := range narrowed {
		n.edges[id].narrowed = false
	}
	return narrowed, nil
}

func (n *Network) spread(id Edge) {
	e := &n.edges[id]
	e.queued = false
	if e.run != n.run {
		e.run, e.revisions = n.run, 0
	}
	if e.revisions++; e.revisions > maxRevisions {
		return
	}
	high, low := e.high, e.low
	n.eachTriangle(id, func(third logic.Point) {
		n.revise(high, low, third)
		n.revise(low, high, third)
	})
}

func (n *Network) eachTriangle(id Edge, visit func(third logic.Point)) {
	few, many := n.edges[id].high, n.edges[id].low
	if len(n.neighbours[few]) > len(n.neighbours[many]) {
		few, many = many, few
	}
	for _, third := range n.neighbours[few] {
		if _, closed := n.byPair[[2]logic.Point{max(many, third), min(many, third)}]; closed && !n.refuted {
			visit(third)
		}
	}
}

// revise narrows a - c by (a - b) + (b - c).
func (n *Network) revise(a, b, c logic.Point) {
	first, firstProof := n.Label(a, b)
	second, secondProof := n.Label(b, c)
	if first.IsAll() || second.IsAll() {
		return
	}
	if len(first)*len(second) > maxSums {
		first, second = ranges.Set{first.Hull()}, ranges.Set{second.Hull()}
	}
	n.narrow(a, c, first.Compose(second), ranges.Set.IntersectLoosely, firstProof, secondProof)
}

func (n *Network) narrow(
	a, b logic.Point, allowed ranges.Set, intersect func(label, allowed ranges.Set) ranges.Set, proof, otherProof *logic.Proof,
) {
	id := n.Connect(a, b)
	e := &n.edges[id]
	if a != e.high {
		allowed = allowed.Converse()
	}
	label := intersect(e.label, allowed)
	if n.refuted || slices.Equal(label, e.label) {
		return
	}
	if slices.Equal(label, allowed) {
		e.proof = nil // The old label adds nothing.
	}
	e.label, e.proof = label, logic.Join(e.proof, proof, otherProof)
	if len(label) == 0 {
		n.refuted, n.refutation = true, e.proof
	}
	if !e.queued {
		e.queued, n.queue = true, append(n.queue, id)
	}
	if !e.narrowed {
		e.narrowed, n.narrowed = true, append(n.narrowed, id)
	}
}
