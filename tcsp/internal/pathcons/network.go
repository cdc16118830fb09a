package pathcons

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

const (
	// maxTurns bounds how often one run spreads an edge. Windows around a cycle can shrink by one
	// unit at a time, and search ends that sooner.
	maxTurns = 8
	// maxSums bounds the work of one composition. Past it, hulls are composed.
	maxSums = 256
)

// Network keeps a sparse graph of distances path consistent as constraints arrive. The zero value holds
// the origin alone.
//
// An edge is labelled with the values that the difference of its two points can take. Every point has
// an edge to the origin, its window; other edges exist only where they were asked for. Changes spread by
// loose intersection, so labels never fragment. What is derived is sound but not complete, and each label
// carries its proof.
type Network struct {
	graph      Graph[proved]
	narrowed   []Edge
	listed     []bool
	refutation *logic.Proof
}

// proved is what is known of a difference, and why.
type proved struct {
	gaps  ranges.Set
	proof *logic.Proof
}

// Connect returns the edge between two different points, and makes it if need be.
func (n *Network) Connect(a, b logic.Point) Edge { return n.arc(a, b).Edge() }

func (n *Network) arc(a, b logic.Point) Arc {
	g := &n.graph
	if arc := g.Find(Node(a), Node(b)); arc != NoArc {
		return arc
	}
	if g.Calculus == nil {
		g.Calculus, g.Observe = proving{}, n.observe
	}
	if min(a, b) != logic.Origin {
		n.arc(max(a, b), logic.Origin)
		n.arc(min(a, b), logic.Origin)
	}
	ab := g.Connect(Node(a), Node(b))
	n.listed = append(n.listed, false)
	for ac, bc := range g.triangles(ab) {
		_ = g.revise(ab, ac, bc.Reverse()) // This calculus never fails.
	}
	return ab
}

func (n *Network) observe(ac Arc, label proved, _, _ Arc) {
	if id := ac.Edge(); !n.listed[id] {
		n.listed[id], n.narrowed = true, append(n.narrowed, id)
	}
	if len(label.gaps) == 0 {
		n.refutation = label.proof
	}
}

// Label returns what is known of a - b, and why.
func (n *Network) Label(a, b logic.Point) (ranges.Set, *logic.Proof) {
	label := n.graph.Label(n.arc(a, b))
	return label.gaps, label.proof
}

// Restrict states that a - b lies in allowed.
func (n *Network) Restrict(a, b logic.Point, allowed ranges.Set, proof *logic.Proof) {
	n.graph.Restrict(n.arc(a, b), proved{allowed, proof})
}

// Refutation reports whether a label became empty, and why.
func (n *Network) Refutation() (proof *logic.Proof, refuted bool) {
	return n.refutation, n.graph.Emptied()
}

// Propagate spreads the changes since its last call, and returns the edges that were narrowed.
func (n *Network) Propagate(ctx context.Context) ([]Edge, error) {
	if err := n.graph.Propagate(ctx); err != nil {
		return nil, err
	}
	narrowed := n.narrowed
	n.narrowed = nil
	for _, id := range narrowed {
		n.listed[id] = false
	}
	return narrowed, nil
}

// proving is the calculus of loose intersection with proofs.
type proving struct{}

func (proving) Unknown(_, _ Node) proved { return proved{gaps: ranges.All()} }

func (proving) Converse(label proved) proved { return proved{label.gaps.Converse(), label.proof} }

func (proving) Intersect(label, allowed proved) (proved, Change) {
	return label.narrowed(Exact, allowed.gaps, allowed.proof, nil)
}

func (proving) Revise(ac, ab, bc *proved, turns int) (proved, Change, error) {
	operator := Loose
	if len(ab.gaps)*len(bc.gaps) > maxSums {
		operator = Hull
	}
	allowed, matters := operator.Compose(ac.gaps, ab.gaps, bc.gaps)
	if !matters {
		return proved{}, Unchanged, nil
	}
	label, change := ac.narrowed(operator, allowed, ab.proof, bc.proof)
	if change == Narrowed && turns >= maxTurns {
		change = Noted
	}
	return label, change, nil
}

func (p proved) narrowed(operator Operator, allowed ranges.Set, proof, otherProof *logic.Proof) (proved, Change) {
	gaps, change := operator.Intersect(p.gaps, allowed)
	if change == Unchanged {
		return p, change
	}
	if slices.Equal(gaps, allowed) {
		p.proof = nil // The old label adds nothing.
	}
	return proved{gaps, logic.Join(p.proof, proof, otherProof)}, change
}
