package search

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// task is an interval of fixed length that starts at a point.
type task struct {
	start  logic.Point
	length int64
}

// resource is a unary resource, as in scheduling: a set of tasks of which no two may overlap. It is overloaded if some
// tasks must all run within an interval that is shorter than their total length. Clause learning alone needs
// exponential time to find that out, whereas adding up the lengths shows it at once.
type resource struct {
	tasks []taskWindow
	// changed is set if a task's window has narrowed since the last check.
	changed bool
}

// taskWindow is a task with its earliest start and latest end, as of the last check.
type taskWindow struct {
	task
	earliest, latest int64
}

// resources holds the resources that were recognized in the input clauses.
type resources struct {
	all []resource
	// ofGroup lists, for the leader of each rigid group, the indexes of the resources that have a task in the group.
	ofGroup [][]int32
	// disjoint has an entry, in both orders, for each pair of tasks that may not overlap. The value is the proof.
	disjoint map[[2]task]*logic.Proof
}

// minResourceTasks is the size of the smallest useful resource. For two tasks, their own clause finds any overload.
const minResourceTasks = 3

// findResources finds the pairs of tasks that may not overlap, and then covers the tasks greedily with cliques.
func findResources(s *Solver, groups rigidGroups) resources {
	found := resources{ofGroup: make([][]int32, len(groups)), disjoint: map[[2]task]*logic.Proof{}}
	var tasks []task
	neighbours := map[task][]task{}
	for _, input := range s.inputs {
		x, y, matches := s.matchNoOverlap(input, groups)
		if !matches || found.areDisjoint(x, y) {
			continue
		}
		proof := input.proof
		for _, lit := range input.lits {
			atom, _ := s.Atom(lit)
			proof = logic.Join(proof, groups[atom.A].proof, groups[atom.B].proof)
		}
		for _, pair := range [...][2]task{{x, y}, {y, x}} {
			if neighbours[pair[0]] == nil {
				tasks = append(tasks, pair[0])
			}
			found.disjoint[pair] = proof
			neighbours[pair[0]] = append(neighbours[pair[0]], pair[1])
		}
	}

	covered := map[task]bool{}
	for _, first := range tasks {
		if covered[first] {
			continue
		}
		clique := []taskWindow{{task: first}}
		for _, next := range neighbours[first] {
			mayOverlap := func(member taskWindow) bool { return !found.areDisjoint(member.task, next) }
			if !slices.ContainsFunc(clique, mayOverlap) {
				clique = append(clique, taskWindow{task: next})
				covered[next] = true
			}
		}
		if len(clique) < minResourceTasks {
			continue
		}
		for _, member := range clique {
			leader := groups[member.start].leader
			found.ofGroup[leader] = append(found.ofGroup[leader], int32(len(found.all)))
		}
		found.all = append(found.all, resource{tasks: clique})
	}
	return found
}

func (r *resources) areDisjoint(x, y task) bool {
	_, exists := r.disjoint[[2]task{x, y}]
	return exists
}

// matchNoOverlap recognizes a clause that says "x ends before y starts, or y ends before x starts". The end of each
// task must be in the same rigid group as its start, so that its length is fixed.
func (s *Solver) matchNoOverlap(c *clause, groups rigidGroups) (x, y task, matches bool) {
	if len(c.lits) != 2 {
		return x, y, false
	}
	xFirst, xIsAtom := s.Atom(c.lits[0])
	yFirst, yIsAtom := s.Atom(c.lits[1])
	taskFrom := func(start logic.Point, endsFirst logic.Atom) (_ task, exists bool) {
		length := groups[endsFirst.A].offset - endsFirst.Max - groups[start].offset
		return task{start, length}, groups[start].leader == groups[endsFirst.A].leader && length > 0
	}
	x, xExists := taskFrom(yFirst.B, xFirst)
	y, yExists := taskFrom(xFirst.B, yFirst)
	return x, y, xIsAtom && yIsAtom && xExists && yExists && x != y
}

// markChanged records that the window of a group has narrowed, so that its resources are checked again.
func (r *resources) markChanged(leader logic.Point) {
	if r.all != nil {
		for _, i := range r.ofGroup[leader] {
			r.all[i].changed = true
		}
	}
}

// checkOverload returns a conflict clause if a resource is overloaded. It tries every interval from the earliest start
// of one task to the latest end of another.
func (w *windowPropagator) checkOverload() *clause {
	for i := range w.resources.all {
		r := &w.resources.all[i]
		if !r.changed {
			continue
		}
		r.changed = false
		w.refreshTaskWindows(r.tasks)

		for _, first := range r.tasks {
			var load int64
			for at, last := range r.tasks {
				if first.earliest == -unbounded || last.latest == unbounded {
					break
				}
				if last.earliest < first.earliest {
					continue
				}
				load += last.length
				if load > last.latest-first.earliest {
					return w.overloadClause(r.tasks[:at+1], first.earliest, first.earliest+load-1)
				}
			}
		}
	}
	return nil
}

// refreshTaskWindows copies the current bounds into the tasks, and sorts the tasks by their latest ends.
func (w *windowPropagator) refreshTaskWindows(tasks []taskWindow) {
	for i := range tasks {
		t := &tasks[i]
		start := w.groups[t.start]

		t.latest = w.bounds[2*start.leader]
		if t.latest != unbounded {
			t.latest += start.offset + t.length
		}
		t.earliest = -w.bounds[2*start.leader+1]
		if t.earliest != -unbounded {
			t.earliest += start.offset
		}
	}
	slices.SortFunc(tasks, func(a, b taskWindow) int { return cmp.Compare(a.latest, b.latest) })
}

// overloadClause returns the conflict clause for an overloaded interval. It names the literals that confine the tasks
// to that interval. Tasks that may start before the interval are ignored.
func (w *windowPropagator) overloadClause(tasks []taskWindow, from, to int64) *clause {
	c := &w.conflict
	*c = clause{lits: c.lits[:0]}
	tasks = slices.DeleteFunc(slices.Clone(tasks), func(t taskWindow) bool { return t.earliest < from })

	var proofs []*logic.Proof
	for i, t := range tasks {
		leader := w.groups[t.start].leader
		w.explainBound(c, w.lastUpdate[2*leader], to-t.latest)
		w.explainBound(c, w.lastUpdate[2*leader+1], t.earliest-from)
		for _, other := range tasks[:i] {
			proofs = append(proofs, w.resources.disjoint[[2]task{t.task, other.task}])
		}
	}
	c.proof = logic.Join(append(proofs, c.proof)...)
	return c
}
