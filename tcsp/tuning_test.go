package tcsp_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// workload is a list of conditions over the points numbered from 1 to size.
type workload struct {
	size       int
	conditions []tcsp.Condition
}

func (w *workload) point() tcsp.Point {
	w.size++
	return tcsp.Point(w.size)
}

func (w *workload) add(conditions ...tcsp.Condition) {
	w.conditions = append(w.conditions, conditions...)
}

// intervals relates periods at random. With a positive horizon, all must lie within it, and some have fixed lengths.
func intervals(random *rand.Rand, horizon int64) (w workload) {
	periods := make([]tcsp.Extent, 10+random.IntN(15))
	for i := range periods {
		start, end := w.point(), w.point()
		periods[i] = tcsp.Between(start, end)
		if horizon > 0 {
			w.add(tcsp.AtMost(tcsp.Origin, start, 0), tcsp.AtMost(end, tcsp.Origin, horizon))
		}
		if horizon > 0 && i%8 == 0 {
			w.add(gapWithin(end, start, 3, 3))
		}
	}
	for range 3 * len(periods) {
		pair := random.Perm(len(periods))
		w.add(tcsp.Relates(periods[pair[0]], tcsp.Relations(random.Uint32())&(tcsp.After<<1-1), periods[pair[1]]))
	}
	return w
}

// jobShop returns a job-shop problem. It starts at the origin or, if floats is set, at a point without a lower bound.
// The first task of each job may take one unit longer.
func jobShop(random *rand.Rand, floats bool) (w workload) {
	const jobs, machines = 6, 4
	begin, horizon := tcsp.Origin, 60+random.Int64N(40)
	if floats {
		begin = w.point()
		w.add(tcsp.Any(tcsp.AtMost(begin, tcsp.Origin, -1000), gapWithin(begin, tcsp.Origin, 5, 9)))
	}
	var booked [machines][][2]tcsp.Point
	for range jobs {
		free := begin
		for step, machine := range random.Perm(machines) {
			start, end, length := w.point(), w.point(), 1+random.Int64N(18)
			w.add(gapWithin(end, start, length, length+int64(max(0, 1-step))), tcsp.AtMost(free, start, 0))
			for _, other := range booked[machine] {
				w.add(tcsp.Any(tcsp.AtMost(end, other[0], 0), tcsp.AtMost(other[1], start, 0)))
			}
			free = end
			booked[machine] = append(booked[machine], [2]tcsp.Point{start, end})
		}
		w.add(tcsp.AtMost(free, begin, horizon))
	}
	return w
}

// busyMachine puts tasks on one machine, in windows that leave about enough time for all. A few pairs may overlap.
func busyMachine(random *rand.Rand) (w workload) {
	var booked [][2]tcsp.Point
	for range 7 {
		start, end, length := w.point(), w.point(), 1+random.Int64N(9)
		if random.IntN(2) == 0 {
			start, end = end, start
		}
		w.add(gapWithin(end, start, length, length), tcsp.AtMost(tcsp.Origin, start, -random.Int64N(6)))
		if random.IntN(10) > 0 {
			w.add(tcsp.AtMost(end, tcsp.Origin, 26+random.Int64N(8)))
		}
		for _, other := range booked {
			if random.IntN(30) > 0 {
				w.add(tcsp.Any(tcsp.AtMost(end, other[0], 0), tcsp.AtMost(other[1], start, 0)))
			}
		}
		booked = append(booked, [2]tcsp.Point{start, end})
	}
	return w
}

// disjunctions returns random disjunctions of two bounds. Some points are bounded on one or both sides, and some lie at
// a fixed distance from another.
func disjunctions(random *rand.Rand, scale int64) (w workload) {
	const size = 16
	sides := random.IntN(4)
	for i := range size {
		p := w.point()
		if sides > 0 || i%2 == 0 {
			w.add(tcsp.AtMost(tcsp.Origin, p, 0))
		}
		if sides > 1 {
			w.add(tcsp.AtMost(p, tcsp.Origin, 200*scale))
		}
		if gap := scale * (random.Int64N(20) - 10); i > 0 && random.IntN(4) == 0 {
			w.add(gapWithin(p, p-1, gap, gap))
		}
	}
	distance := func() tcsp.Condition {
		pair := random.Perm(size + 1)
		return tcsp.AtMost(tcsp.Point(pair[0]), tcsp.Point(pair[1]), scale*(random.Int64N(120)-50))
	}
	for range 5 * size {
		w.add(tcsp.Any(distance(), distance()))
	}
	return w
}

// tiny returns a workload of five points that is small enough to enumerate. If it has a world, it has one with values
// from 0 to 4, because either the points are bounded so, or only their order matters.
func tiny(random *rand.Rand, metric bool) (w workload) {
	for range tinySize {
		if p := w.point(); metric {
			w.add(gapWithin(p, tcsp.Origin, 0, tinySize-1))
		}
	}
	if metric && random.IntN(2) == 0 {
		w.add(gapWithin(1, 2, 1, 1))
	}
	for range 22 {
		options := make([]tcsp.Condition, 2+random.IntN(2))
		for i := range options {
			pair, gap := random.Perm(tinySize), -random.Int64N(2)
			if metric {
				gap += random.Int64N(3) - 1
			}
			options[i] = tcsp.AtMost(tcsp.Point(1+pair[0]), tcsp.Point(1+pair[1]), gap)
		}
		w.add(tcsp.Any(options...))
	}
	return w
}

const tinySize = 5

// enumerate reports whether some conditions of a tiny workload have a world, by trying every assignment.
func (w *workload) enumerate(members []int) bool {
	var values [1 + tinySize]int64
	broken := func(i int) bool { return !w.conditions[i].Holds(func(p tcsp.Point) int64 { return values[p] }) }
	for slices.ContainsFunc(members, broken) {
		p := tinySize
		for ; values[p] == tinySize-1; p-- {
			values[p] = 0
		}
		values[p]++
		if p == 0 {
			return false
		}
	}
	return true
}

func (w *workload) all() []int {
	all := make([]int, len(w.conditions))
	for i := range all {
		all[i] = i
	}
	return all
}

func (w *workload) solver(tuning tcsp.Tuning, members []int) *tcsp.Solver[int] {
	solver := tcsp.NewSolver[int]()
	solver.SetTuning(tuning)
	for range w.size {
		solver.AddPoint(0)
	}
	for _, i := range members {
		solver.Require(w.conditions[i], i)
	}
	return solver
}

// answer says whether there is a world and, if so, the least value of the last point minus the first.
type answer struct {
	found, bounded bool
	least          int64
}

// answer solves the workload. It also checks the world that it finds, or that the reported conflict has no world.
func (w *workload) answer(t *testing.T, tuning tcsp.Tuning) (a answer) {
	solver := w.solver(tuning, w.all())
	found, err := solver.Solve(t.Context())
	a.found = found
	switch {
	case err != nil:
	case !found:
		if found, err = w.solver(tcsp.Plain, solver.Conflict(t.Context())).Solve(t.Context()); found {
			t.Errorf("with tuning %q, the conflict has a world", tuning.Name)
		}
	case !tcsp.All(w.conditions...).Holds(solver.Value):
		t.Errorf("with tuning %q, the world violates a condition", tuning.Name)
	default:
		a.least, a.bounded, err = solver.Least(t.Context(), tcsp.Point(w.size), 1)
	}
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestFastPathsChangeNoAnswer(t *testing.T) {
	for name, draw := range map[string]func(*rand.Rand) workload{
		"intervals":         func(r *rand.Rand) workload { return intervals(r, 0) },
		"bounded intervals": func(r *rand.Rand) workload { return intervals(r, 60) },
		"job shop":          func(r *rand.Rand) workload { return jobShop(r, false) },
		"floating job shop": func(r *rand.Rand) workload { return jobShop(r, true) },
		"busy machine":      busyMachine,
		"disjunctions":      func(r *rand.Rand) workload { return disjunctions(r, 1) },
		"vast disjunctions": func(r *rand.Rand) workload { return disjunctions(r, 1<<45) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			verdicts := map[bool]int{}
			for seed := range uint64(30) {
				w := draw(rand.New(rand.NewPCG(seed, 0)))
				want := w.answer(t, tcsp.Plain)
				verdicts[want.found]++
				for _, tuning := range tcsp.Tunings {
					if got := w.answer(t, tuning); got != want {
						t.Errorf("seed %d with tuning %q: got %+v, want %+v", seed, tuning.Name, got, want)
					}
				}
			}
			if min(verdicts[true], verdicts[false]) < 3 {
				t.Errorf("the verdicts are too one-sided to compare: %v", verdicts)
			}
		})
	}
}

func TestFastPathsAgreeWithEnumeration(t *testing.T) {
	t.Parallel()
	verdicts, searched := map[bool]int{}, 0
	for seed := range uint64(400) {
		w := tiny(rand.New(rand.NewPCG(seed, 0)), seed%2 == 0)
		want := w.enumerate(w.all())
		verdicts[want]++
		for _, tuning := range append([]tcsp.Tuning{tcsp.Plain}, tcsp.Tunings...) {
			solver := w.solver(tuning, w.all())
			found, err := solver.Solve(t.Context())
			searched += min(1, solver.Backtracks())
			switch {
			case err != nil || found != want:
				t.Errorf("seed %d with tuning %q: got %t and %v, want %t", seed, tuning.Name, found, err, want)
			case found && !tcsp.All(w.conditions...).Holds(solver.Value):
				t.Errorf("seed %d with tuning %q: the world violates a condition", seed, tuning.Name)
			case !found && w.enumerate(solver.Conflict(t.Context())):
				t.Errorf("seed %d with tuning %q: the conflict has a world", seed, tuning.Name)
			}
		}
	}
	if min(verdicts[true], verdicts[false]) < 40 || searched < 400 {
		t.Errorf("the networks are too easy: verdicts %v, and %d searches", verdicts, searched)
	}
}

func TestAnOverloadedMachineNeedsNoLongSearch(t *testing.T) {
	t.Parallel()
	const tasks, length = 25, 3
	var w workload
	for i := range tasks {
		start := w.point()
		w.add(gapWithin(start, tcsp.Origin, 0, (tasks-1)*length-1))
		for other := range tcsp.Point(i) {
			w.add(tcsp.Any(tcsp.AtMost(start, other+1, -length), tcsp.AtMost(other+1, start, -length)))
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	solver := w.solver(tcsp.Tunings[0], w.all())
	if found, err := solver.Solve(ctx); found || err != nil || solver.Backtracks() > 20 {
		t.Errorf("got %t and %v after %d dead ends", found, err, solver.Backtracks())
	}
}
