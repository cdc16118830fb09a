package pathcons

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

const (
	// maxRequeues bounds how often one run queues the same edge. The labels on a cycle can shrink by one unit at a
	// time, and the search decides such a cycle faster.
	maxRequeues = 8
	// maxSums bounds the pairs of ranges that one composition adds up. Past it, only the labels' hulls are composed.
	maxSums = 256
)

// Network propagates constraints on distances through a sparse graph, incrementally. The zero value holds only the
// origin.
//
// An edge's label is the set of values that the difference of its two points can take. Every point has an edge to the
// origin, whose label is the point's window. Other edges exist only where the caller asked for them. Revisions use the
// [Loose] operator, so they never split a range. The results are sound but not complete, and each label has a proof.
type Network struct {
	graph Graph[provedLabel]
	// narrowed lists the edges that changed since Propagate last returned, and isNarrowed marks them.
	narrowed   []Edge
	isNarrowed []bool
	refutation *logic.Proof
}

// provedLabel is the possible values of a difference, with the proof that there are no others.
type provedLabel struct {
	gaps  ranges.Set
	proof *logic.Proof
}

// Connect returns the edge between two different points, and adds it if it is missing.
func (n *Network) Connect(a, b logic.Point) Edge { return n.arc(a, b).Edge() }

// arc returns the arc from a to b. A new edge gets the label that the triangles around it imply.
func (n *Network) arc(a, b logic.Point) Arc {
	g := &n.graph
	if arc := g.Find(Node(a), Node(b)); arc != NoArc {
		return arc
	}

	if g.Calculus == nil {
		g.Calculus = provingCalculus{}
		g.Observe = n.observe
	}
	if min(a, b) != logic.Origin {
		n.arc(max(a, b), logic.Origin)
		n.arc(min(a, b), logic.Origin)
	}

	ab := g.Connect(Node(a), Node(b))
	n.isNarrowed = append(n.isNarrowed, false)
	for ac, bc := range g.triangles(ab) {
		_ = g.revise(ab, ac, bc.Reverse()) // This calculus never fails.
	}
	return ab
}

func (n *Network) observe(ac Arc, label provedLabel, _, _ Arc) {
	if id := ac.Edge(); !n.isNarrowed[id] {
		n.isNarrowed[id] = true
		n.narrowed = append(n.narrowed, id)
	}
	if len(label.gaps) == 0 {
		n.refutation = label.proof
	}
}

// Label returns the possible values of a - b, with their proof.
func (n *Network) Label(a, b logic.Point) (ranges.Set, *logic.Proof) {
	label := n.graph.Label(n.arc(a, b))
	return label.gaps, label.proof
}

// Restrict states that a - b lies in allowed.
func (n *Network) Restrict(a, b logic.Point, allowed ranges.Set, proof *logic.Proof) {
	n.graph.Restrict(n.arc(a, b), provedLabel{allowed, proof})
}

// Refutation reports whether a label has become empty, and returns the proof.
func (n *Network) Refutation() (proof *logic.Proof, refuted bool) {
	return n.refutation, n.graph.Emptied()
}

// Propagate propagates the changes since its last call, and returns the edges that were narrowed.
func (n *Network) Propagate(ctx context.Context) ([]Edge, error) {
	if err := n.graph.Propagate(ctx); err != nil {
		return nil, err
	}
	narrowed := n.narrowed
	n.narrowed = nil
	for _, id := range narrowed {
		n.isNarrowed[id] = false
	}
	return narrowed, nil
}

// provingCalculus revises by loose intersection, and keeps a proof with each label.
type provingCalculus struct{}

func (provingCalculus) Universal(_, _ Node) provedLabel { return provedLabel{gaps: ranges.All()} }

func (provingCalculus) Converse(label provedLabel) provedLabel {
	return provedLabel{label.gaps.Converse(), label.proof}
}

func (provingCalculus) Intersect(label, allowed provedLabel) (provedLabel, Change) {
	return label.narrowed(Exact, allowed.gaps, allowed.proof, nil)
}

func (provingCalculus) Revise(ac, ab, bc *provedLabel, timesQueued int) (provedLabel, Change, error) {
	operator := Loose
	if len(ab.gaps)*len(bc.gaps) > maxSums {
		operator = Hull
	}
	allowed, mayNarrow := operator.Compose(ac.gaps, ab.gaps, bc.gaps)
	if !mayNarrow {
		return provedLabel{}, Unchanged, nil
	}
	label, change := ac.narrowed(operator, allowed, ab.proof, bc.proof)
	if change == Narrowed && timesQueued >= maxRequeues {
		change = NarrowedNoQueue
	}
	return label, change, nil
}

// narrowed intersects p with allowed, which follows from the two proofs.
func (p provedLabel) narrowed(
	operator Operator, allowed ranges.Set, proof, otherProof *logic.Proof,
) (provedLabel, Change) {
	gaps, change := operator.Intersect(p.gaps, allowed)
	if change == Unchanged {
		return p, change
	}
	if slices.Equal(gaps, allowed) {
		p.proof = nil // The result does not depend on the old label.
	}
	return provedLabel{gaps, logic.Join(p.proof, proof, otherProof)}, change
}
