package search

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// task is the stretch of a fixed length from a point.
type task struct {
	start  logic.Point
	length int64
}

// resource is tasks of which no two may overlap. Clause learning takes exponential time to see that too many of them
// share a window, and a sum shows it at once.
type resource struct {
	bookings []booking
	// changed says that a window has narrowed since the last check.
	changed bool
}

// booking is a task, and its window at the last check.
type booking struct {
	task
	earliest, latest int64
}

// resources are those that the given clauses spell out pair by pair.
type resources struct {
	all []resource
	// ofGroup lists, by leader, the indexes of those with a task in the group.
	ofGroup [][]int32
	// apart says why two tasks may not overlap. It holds each pair in both orders.
	apart map[[2]task]*logic.Proof
}

// findResources covers the tasks greedily with cliques of three or more.
func findResources(s *Solver, rigid groups) resources {
	found := resources{ofGroup: make([][]int32, len(rigid)), apart: map[[2]task]*logic.Proof{}}
	var tasks []task
	others := map[task][]task{}
	for _, goal := range s.goals {
		x, y, keeps := s.keepsApart(goal, rigid)
		if _, known := found.apart[[2]task{x, y}]; !keeps || known {
			continue
		}
		proof := goal.proof
		for _, lit := range goal.lits {
			atom, _ := s.Atom(lit)
			proof = logic.Join(proof, rigid[atom.A].proof, rigid[atom.B].proof)
		}
		for _, pair := range [...][2]task{{x, y}, {y, x}} {
			if others[pair[0]] == nil {
				tasks = append(tasks, pair[0])
			}
			found.apart[pair], others[pair[0]] = proof, append(others[pair[0]], pair[1])
		}
	}
	covered := map[task]bool{}
	for _, first := range tasks {
		if covered[first] {
			continue
		}
		clique := []booking{{task: first}}
		for _, next := range others[first] {
			if !slices.ContainsFunc(clique, func(b booking) bool { _, apart := found.apart[[2]task{b.task, next}]; return !apart }) {
				clique, covered[next] = append(clique, booking{task: next}), true
			}
		}
		if len(clique) < 3 {
			continue
		}
		for _, b := range clique {
			leader := rigid[b.start].leader
			found.ofGroup[leader] = append(found.ofGroup[leader], int32(len(found.all)))
		}
		found.all = append(found.all, resource{bookings: clique})
	}
	return found
}

// keepsApart reports whether a clause says that x ends before y starts, or y before x. The end of each must be in the
// group of its start.
func (s *Solver) keepsApart(c *clause, rigid groups) (x, y task, keeps bool) {
	if len(c.lits) != 2 {
		return x, y, false
	}
	xFirst, isAtom := s.Atom(c.lits[0])
	yFirst, isAtomToo := s.Atom(c.lits[1])
	between := func(start logic.Point, ends logic.Atom) (_ task, exists bool) {
		length := rigid[ends.A].offset - ends.Max - rigid[start].offset
		return task{start, length}, rigid[start].leader == rigid[ends.A].leader && length > 0
	}
	x, xExists := between(yFirst.B, xFirst)
	y, yExists := between(xFirst.B, yFirst)
	return x, y, isAtom && isAtomToo && xExists && yExists && x != y
}

// touch notes that the window of a group has narrowed.
func (r *resources) touch(leader logic.Point) {
	if r.all != nil {
		for _, i := range r.ofGroup[leader] {
			r.all[i].changed = true
		}
	}
}

// overload returns a clause against the windows, if a resource has more to do between two instants than there is time for.
func (w *windows) overload() *clause {
	for i := range w.resources.all {
		r := &w.resources.all[i]
		if !r.changed {
			continue
		}
		r.changed = false
		w.readWindows(r.bookings)
		for _, first := range r.bookings {
			var busy int64
			for last, b := range r.bookings {
				if first.earliest == -unbounded || b.latest == unbounded {
					break
				} else if b.earliest < first.earliest {
					continue
				} else if busy += b.length; busy > b.latest-first.earliest {
					return w.overloaded(r.bookings[:last+1], first.earliest, first.earliest+busy-1)
				}
			}
		}
	}
	return nil
}

// readWindows brings bookings up to date, and sorts them by their latest ends.
func (w *windows) readWindows(bookings []booking) {
	for i := range bookings {
		b := &bookings[i]
		start := w.groups[b.start]
		if b.latest = w.bounds[2*start.leader]; b.latest != unbounded {
			b.latest += start.offset + b.length
		}
		if b.earliest = -w.bounds[2*start.leader+1]; b.earliest != -unbounded {
			b.earliest += start.offset
		}
	}
	slices.SortFunc(bookings, func(a, b booking) int { return cmp.Compare(a.latest, b.latest) })
}

// overloaded returns the clause against those of some bookings that lie between two instants.
func (w *windows) overloaded(bookings []booking, from, to int64) *clause {
	c := &w.conflict
	*c = clause{lits: c.lits[:0]}
	var proofs []*logic.Proof
	bookings = slices.DeleteFunc(slices.Clone(bookings), func(b booking) bool { return b.earliest < from })
	for i, b := range bookings {
		leader := w.groups[b.start].leader
		w.blameBound(c, w.latest[2*leader], to-b.latest)
		w.blameBound(c, w.latest[2*leader+1], b.earliest-from)
		for _, other := range bookings[:i] {
			proofs = append(proofs, w.resources.apart[[2]task{b.task, other.task}])
		}
	}
	c.proof = logic.Join(append(proofs, c.proof)...)
	return c
}
