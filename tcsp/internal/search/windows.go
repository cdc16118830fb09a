package search

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// windowPropagator does bounds propagation. It keeps the window of each point, which is its earliest and latest value,
// and makes false the literals that do not fit the windows. It is complete if all points are bounded on the same side,
// as in a schedule with a horizon.
//
// The points of a rigid group share one window, whose two limits are called ends. An end is numbered as the group's
// leader times two, plus a [direction], so end^1 is the other end of the same window. The bound of an even end is the
// leader's latest value, and the bound of an odd end is its negated earliest value. So all bounds only fall.
type windowPropagator struct {
	solver    *Solver
	groups    rigidGroups
	resources resources

	// bounds holds each end's bound, and lastUpdate the index in updates that set it, or noUpdate.
	bounds     []int64
	lastUpdate []int32
	updates    []boundUpdate

	// edges is indexed by literal. A literal has no edge, and from is -1, if it is in no input clause, is false at the
	// root, or compares two points of one group.
	edges []edge
	// trueEdges lists the edges of the true literals by the end that they leave. possibleEdges does the same for the
	// literals that were unassigned at the root.
	trueEdges, possibleEdges [][]edge
	// incompatible lists, for each literal, others whose edges would form a negative cycle of length two with its own.
	incompatible [][]Lit
	// asserted is the undo log of trueEdges.
	asserted []assertedEdge
	// causes holds, for each variable that this propagator assigned, what is needed to explain it.
	causes []exclusionCause
	// firstDirection is propagated first. It is one in which every point is bounded, if there is such a direction.
	firstDirection direction

	// These are the buffers of propagateEdge.
	queue  []int32
	queued []bool

	// sharedProof joins all root proofs that explanations have needed so far. Sharing it saves an allocation for each
	// explanation. For each variable, hasRootProof says whether it includes the proof of the variable's value, and
	// hasGroupProofs whether it includes the proofs of the groups of the variable's two points.
	sharedProof    *logic.Proof
	hasRootProof   []bool
	hasGroupProofs []bool
	conflict       clause
}

// edge is a literal's atom in terms of ends. The bound of to is at most the bound of from plus weight.
type edge struct {
	from, to int32
	lit      Lit
	weight   int64
}

// mirrored returns the same atom as an edge between the opposite ends of the two windows.
func (e edge) mirrored() edge { return edge{e.to ^ 1, e.from ^ 1, e.lit, e.weight} }

// assertedEdge is the edge of a true literal, with the literal's trail position and the number of updates before it.
type assertedEdge struct {
	edge
	position, updateCount int32
}

// boundUpdate records that the bound of an end fell.
type boundUpdate struct {
	bound int64
	end   int32
	// lit is the literal whose edge caused the update. It is NoLit for the bounds of the origin.
	lit Lit
	// previous is the update before this one on the same end. parent is the update that set the bound at the start of
	// the edge.
	previous, parent int32
}

const noUpdate = -1

// exclusionCause says why a literal cannot be true. Either an incompatible literal is true or, if that is NoLit, the
// literal does not fit between the bounds that two updates set.
type exclusionCause struct {
	incompatible Lit
	updates      [2]int32
}

// maxWindowPoints bounds the number of points, because one explanation may pass through all of them.
const maxWindowPoints = 4096

// newWindowPropagator returns nil if the propagator does not suit the atoms.
func newWindowPropagator(s *Solver, atoms []atomLit) (_ *windowPropagator, complete bool) {
	if len(s.graph.hints) > maxWindowPoints || !canBoundPoints(atoms) {
		return nil, false
	}
	ends := 2 * len(s.graph.hints)
	w := &windowPropagator{
		solver:         s,
		groups:         findRigidGroups(s, atoms),
		bounds:         slices.Repeat([]int64{unbounded}, ends),
		lastUpdate:     slices.Repeat([]int32{noUpdate}, ends),
		edges:          slices.Repeat([]edge{{from: -1}}, len(s.literals)),
		trueEdges:      make([][]edge, ends),
		possibleEdges:  make([][]edge, ends),
		incompatible:   make([][]Lit, len(s.literals)),
		causes:         make([]exclusionCause, len(s.variables)),
		queued:         make([]bool, ends),
		hasRootProof:   make([]bool, len(s.variables)),
		hasGroupProofs: make([]bool, len(s.variables)),
	}

	// Both ends of the origin's window are 0.
	for end := range int32(2) {
		w.bounds[end] = 0
		w.lastUpdate[end] = end
		w.updates = append(w.updates, boundUpdate{end: end, lit: NoLit, previous: noUpdate, parent: noUpdate})
	}

	for _, atom := range atoms {
		w.addEdge(atom.Atom, atom.lit)
		w.addEdge(atom.Negated(), atom.lit.Not())
	}
	w.findIncompatible()
	if s.Options.Overload {
		w.resources = findResources(s, w.groups)
	}

	for _, dir := range []direction{down, up} {
		if s.graph.boundsAllPoints(dir, atoms) {
			w.firstDirection = dir
			complete = true
		}
	}
	return w, complete
}

// canBoundPoints reports whether some atom compares a point with the origin, and no sum of constants can overflow.
func canBoundPoints(atoms []atomLit) bool {
	var farthest, total int64
	anchored := false
	for _, atom := range atoms {
		size := max(atom.Max, -atom.Max) + 1
		if atom.B == logic.Origin {
			farthest = max(farthest, size)
			anchored = true
		} else {
			total = min(total+size, maxValue)
		}
	}
	return anchored && farthest+total <= MaxWeight
}

// boundsAllPoints reports whether the graph bounds every point of the atoms in one direction.
func (g *graph) boundsAllPoints(dir direction, atoms []atomLit) bool {
	bounds := g.initialBounds(logic.Origin)
	if g.propagateBounds(dir, bounds) != nil {
		return false
	}
	return !slices.ContainsFunc(atoms, func(atom atomLit) bool {
		return bounds[atom.A] == unbounded || bounds[atom.B] == unbounded
	})
}

// addEdge translates a literal's atom into an edge between two groups.
func (w *windowPropagator) addEdge(atom logic.Atom, lit Lit) {
	s := w.solver
	if s.literals[lit].occurrences == 0 || s.values[lit] == isFalse {
		return
	}
	a, b := w.groups[atom.A], w.groups[atom.B]
	weight := atom.Max - a.offset + b.offset
	if a.leader == b.leader {
		// Within a group, the offsets alone decide the atom.
		if weight < 0 {
			s.Conclude(lit.Not(), logic.Join(a.proof, b.proof))
		}
		return
	}

	added := edge{from: 2 * int32(b.leader), to: 2 * int32(a.leader), lit: lit, weight: weight}
	w.edges[lit] = added
	if s.values[lit] == unassigned {
		for _, each := range [...]edge{added, added.mirrored()} {
			w.possibleEdges[each.from] = append(w.possibleEdges[each.from], each)
		}
	}
}

// findIncompatible finds pairs of edges that run both ways between two groups and have a negative sum. To stay linear,
// it compares each edge with only a few others.
func (w *windowPropagator) findIncompatible() {
	const maxCompared = 8
	incoming := make([][]edge, len(w.possibleEdges))
	for end := 0; end < len(w.possibleEdges); end += 2 {
		// The edges that enter an end are the mirror images of those that leave its opposite. List them by source.
		for _, back := range w.possibleEdges[end^1] {
			incoming[back.to^1] = append(incoming[back.to^1], back)
		}

		for _, forth := range w.possibleEdges[end] {
			backs := incoming[forth.to]
			for _, back := range backs[:min(maxCompared, len(backs))] {
				if forth.weight+back.weight < 0 && back.lit != forth.lit.Not() {
					w.incompatible[forth.lit] = append(w.incompatible[forth.lit], back.lit)
				}
			}
		}

		for _, back := range w.possibleEdges[end^1] {
			incoming[back.to^1] = incoming[back.to^1][:0]
		}
	}
}

// assert narrows the windows by a literal. The overload check costs more, so it waits for the end of the trail.
func (w *windowPropagator) assert(position int32) *clause {
	if conflict := w.narrow(position); conflict != nil || int(position)+1 < len(w.solver.trail) {
		return conflict
	}
	return w.checkOverload()
}

// narrow adds the edge of the literal at a trail position, and makes false the literals that no longer fit.
func (w *windowPropagator) narrow(position int32) *clause {
	s := w.solver
	lit := s.trail[position]
	added := w.edges[lit]
	if added.from < 0 {
		return nil
	}
	if w.wouldEmptyWindow(added) {
		return w.conflictClause(lit, w.boundsCause(added))
	}

	for _, other := range w.incompatible[lit] {
		switch s.values[other] {
		case unassigned:
			w.causes[other.variable()].incompatible = lit
			s.imply(other.Not(), byWindows)
		case isTrue:
			return w.conflictClause(other, exclusionCause{incompatible: lit})
		case isFalse:
		}
	}

	firstUpdate := len(w.updates)
	w.asserted = append(w.asserted, assertedEdge{added, position, int32(firstUpdate)})
	byDirection := [...]edge{added, added.mirrored()}
	for _, each := range byDirection {
		w.trueEdges[each.from] = append(w.trueEdges[each.from], each)
	}
	if conflict := w.propagateEdge(byDirection[w.firstDirection]); conflict != nil {
		return conflict
	}
	if conflict := w.propagateEdge(byDirection[1-w.firstDirection]); conflict != nil {
		return conflict
	}

	// Visit each end whose bound fell once, at its last update.
	for at := firstUpdate; at < len(w.updates); at++ {
		if end := w.updates[at].end; int(w.lastUpdate[end]) == at {
			w.excludeEdgesFrom(end)
			w.resources.markChanged(logic.Point(end / 2))
		}
	}
	return nil
}

// wouldEmptyWindow reports whether an edge would push the end that it enters past the other end of that window.
func (w *windowPropagator) wouldEmptyWindow(e edge) bool {
	from, opposite := w.bounds[e.from], w.bounds[e.to^1]
	return from != unbounded && opposite != unbounded && from+e.weight+opposite < 0
}

// boundsCause returns the cause for an edge that does not fit the current bounds.
func (w *windowPropagator) boundsCause(e edge) exclusionCause {
	return exclusionCause{NoLit, [2]int32{w.lastUpdate[e.from], w.lastUpdate[e.to^1]}}
}

// excludeEdgesFrom makes false the unassigned literals whose edges leave an end and would empty a window.
func (w *windowPropagator) excludeEdgesFrom(end int32) {
	values, bound := w.solver.values, w.bounds[end]
	for _, next := range w.possibleEdges[end] {
		if w.bounds[next.to^1] < -bound-next.weight && values[next.lit] == unassigned {
			w.causes[next.lit.variable()] = w.boundsCause(next)
			w.solver.imply(next.lit.Not(), byWindows)
		}
	}
}

// propagateEdge lowers the bounds that depend on a new edge. If that would lower the bound at the edge's own start, the
// edge closes a negative cycle, and propagateEdge returns the conflict clause.
func (w *windowPropagator) propagateEdge(added edge) *clause {
	if w.bounds[added.from] == unbounded || w.bounds[added.from]+added.weight >= w.bounds[added.to] {
		return nil
	}
	w.queue = w.queue[:0]
	w.relax(added)
	for next := 0; next != len(w.queue); next++ { // The queue grows during the loop.
		from := w.queue[next]
		w.queued[from] = false
		for _, each := range w.trueEdges[from] {
			if w.bounds[from]+each.weight >= w.bounds[each.to] {
				continue
			}
			if each.to != added.from {
				w.relax(each)
				continue
			}

			for _, left := range w.queue[next:] {
				w.queued[left] = false
			}
			return w.cycleClause(each, added)
		}
	}
	return nil
}

// relax lowers the bound of the end that an edge enters, and queues that end.
func (w *windowPropagator) relax(e edge) {
	bound := w.bounds[e.from] + e.weight
	w.updates = append(w.updates, boundUpdate{bound, e.to, e.lit, w.lastUpdate[e.to], w.lastUpdate[e.from]})
	w.bounds[e.to] = bound
	w.lastUpdate[e.to] = int32(len(w.updates) - 1)
	if !w.queued[e.to] {
		w.queued[e.to] = true
		w.queue = append(w.queue, e.to)
	}
}

func (w *windowPropagator) undoBytes() int {
	const bytesPerUpdate = 24
	return bytesPerUpdate * len(w.updates)
}

func (w *windowPropagator) backtrack(position int32) {
	kept := int32(len(w.updates))
	for last := len(w.asserted) - 1; last >= 0 && w.asserted[last].position >= position; last-- {
		undone := w.asserted[last]
		for _, from := range [...]int32{undone.from, undone.to ^ 1} {
			w.trueEdges[from] = w.trueEdges[from][:len(w.trueEdges[from])-1]
		}
		w.asserted = w.asserted[:last]
		kept = undone.updateCount
	}

	for _, undone := range slices.Backward(w.updates[kept:]) {
		w.lastUpdate[undone.end] = undone.previous
		w.bounds[undone.end] = unbounded
		if undone.previous != noUpdate {
			w.bounds[undone.end] = w.updates[undone.previous].bound
		}
	}
	w.updates = w.updates[:kept]
}
