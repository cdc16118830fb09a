package tcsp_test

import (
	"context"
	"errors"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var _, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "150")

// The random conditions have three points and constants from -2 to 1, so every finite lower bound on a gap is at least
// -3. Enumerating values within ±maxValue is enough to show an unbounded gap going below that.
const (
	pointCount = 3
	maxValue   = 10
)

type world [pointCount + 1]int64

func (w *world) value(p tcsp.Point) int64 { return w[p] }

func anyPoint(t *rapid.T) tcsp.Point {
	return tcsp.Point(rapid.IntRange(0, pointCount).Draw(t, "point"))
}

func anyCondition(t *rapid.T, depth int) tcsp.Condition {
	form := rapid.IntRange(0, 2*depth).Draw(t, "form")
	if form == 0 {
		a := anyPoint(t)
		b := (a + tcsp.Point(rapid.IntRange(1, pointCount).Draw(t, "other"))) % (pointCount + 1)
		return tcsp.AtMost(a, b, rapid.Int64Range(-2, 1).Draw(t, "gap"))
	}
	a, b := anyCondition(t, depth-1), anyCondition(t, depth-1)
	return [...]tcsp.Condition{tcsp.Any(a, b), tcsp.All(a, b), tcsp.Not(tcsp.All(a, b))}[form%3]
}

var allWorlds = func() (worlds []*world) {
	const width = 2*maxValue + 1
	for n := range int64(width * width * width) {
		worlds = append(worlds, &world{0, n%width - maxValue, n/width%width - maxValue, n/width/width - maxValue})
	}
	return worlds
}()

// where returns the worlds that satisfy the conditions.
func where(worlds []*world, conditions ...tcsp.Condition) []*world {
	all := tcsp.All(conditions...)
	return slices.DeleteFunc(slices.Clone(worlds), func(w *world) bool { return !all.Holds(w.value) })
}

// newSolver returns a solver, and a function that states a condition to it. The function either requires the condition
// at once, or leaves Review to add it when a candidate world violates it.
func newSolver(t *rapid.T, stated *[]tcsp.Condition) (*tcsp.Solver[int], func(tcsp.Condition)) {
	solver := tcsp.NewSolver[int]()
	solver.SetTuning(rapid.SampledFrom(tcsp.Tunings).Draw(t, "tuning"))
	for range pointCount {
		add := solver.AddPoint
		if rapid.Bool().Draw(t, "loose") {
			add = solver.AddLoosePoint
		}
		add(rapid.Int64Range(-20, 20).Draw(t, "hint"))
	}

	required := 0
	solver.Review = func(context.Context) error {
		if i := slices.IndexFunc(*stated, func(c tcsp.Condition) bool { return !c.Holds(solver.Value) }); i >= 0 {
			solver.Require((*stated)[i], i)
		}
		return nil
	}
	solver.ReviewBetween = func(context.Context, func(tcsp.Point) int64) error {
		for ; required < len(*stated); required++ {
			solver.Require((*stated)[required], required)
		}
		return nil
	}

	lazy := rapid.Bool().Draw(t, "lazy")
	if !lazy {
		solver.Review = nil
	}
	return solver, func(c tcsp.Condition) {
		*stated = append(*stated, c)
		if !lazy {
			solver.Require(c, len(*stated)-1)
		}
	}
}

func TestAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var stated []tcsp.Condition
		solver, state := newSolver(t, &stated)
		for worlds := allWorlds; len(stated) < 25; {
			c := anyCondition(t, rapid.IntRange(0, 2).Draw(t, "depth"))
			state(c)
			if worlds = where(worlds, c); len(worlds) == 0 {
				checkConflict(t, solver, stated)
				return
			}
			given := anyCondition(t, 2)
			found, err := solver.Solve(t.Context(), given)
			if want := len(where(worlds, given)) > 0; err != nil || found != want {
				t.Fatalf("Solve gave %v, %v; want %v", found, err, want)
			}
			if found && !tcsp.All(given, tcsp.All(stated...)).Holds(solver.Value) {
				t.Fatal("the world violates a condition")
			}
			checkLeast(t, solver, worlds)
			if rapid.IntRange(0, 3).Draw(t, "gaps") == 0 {
				checkGaps(t, solver, worlds)
			}
		}
	})
}

func checkLeast(t *rapid.T, solver *tcsp.Solver[int], worlds []*world) {
	a, b := anyPoint(t), anyPoint(t)
	want := int64(2 * maxValue)
	for _, w := range worlds {
		want = min(want, w[a]-w[b])
	}
	got, bounded, err := solver.Least(t.Context(), a, b)
	if err != nil || bounded != (want >= -3) || bounded && got != want {
		t.Fatalf("Least(%d, %d) gave %d, %v, %v; want %d", a, b, got, bounded, err, want)
	}
}

// checkGaps checks Solver.Gaps at the values that the enumerated worlds are certain to decide.
func checkGaps(t *rapid.T, solver *tcsp.Solver[int], worlds []*world) {
	a, b := anyPoint(t), anyPoint(t)
	gaps, err := solver.Gaps(t.Context(), a, b, 10)
	if err != nil {
		t.Fatal(err)
	}
	for _, gap := range []int64{-1 << 62, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 1 << 62} {
		want := slices.ContainsFunc(worlds, func(w *world) bool {
			return w[a]-w[b] == gap || gap < -maxValue && w[a]-w[b] < -3 || gap > maxValue && w[a]-w[b] > 3
		})
		if got := len(gaps.Intersect(ranges.Set{{Low: gap, High: gap}})) > 0; got != want {
			t.Fatalf("Gaps(%d, %d) gave %v, which is wrong about %d", a, b, gaps, gap)
		}
	}
}

func TestGapsStopAtTheLimit(t *testing.T) {
	solver, sum := tcsp.NewSolver[int](), tcsp.Origin
	for bit := range 6 {
		next := solver.AddPoint(0)
		adds := func(n int64) tcsp.Condition { return tcsp.All(tcsp.AtMost(next, sum, n), tcsp.AtMost(sum, next, -n)) }
		solver.Require(tcsp.Any(adds(0), adds(2<<bit)), bit)
		sum = next
	}
	if gaps, err := solver.Gaps(t.Context(), sum, tcsp.Origin, 64); len(gaps) != 64 || err != nil {
		t.Errorf("got %v, %v; want the 64 even numbers below 128", gaps, err)
	}
	if _, err := solver.Gaps(t.Context(), sum, tcsp.Origin, 63); !errors.Is(err, tcsp.ErrTooManyRuns) {
		t.Errorf("got %v", err)
	}
}

func checkConflict(t *rapid.T, solver *tcsp.Solver[int], stated []tcsp.Condition) {
	if found, err := solver.Solve(t.Context()); found || err != nil {
		t.Fatalf("Solve gave %v, %v, and there is no world", found, err)
	}
	var core []tcsp.Condition
	for _, i := range solver.Conflict(t.Context()) {
		core = append(core, stated[i])
	}
	if len(where(allWorlds, core...)) > 0 {
		t.Fatal("the conflict has a world")
	}
	for i := range core {
		if len(where(allWorlds, slices.Delete(slices.Clone(core), i, i+1)...)) == 0 {
			t.Fatalf("member %d of the conflict is needless", i)
		}
	}
}

// pigeonhole requires count points to take different values among the given number of units.
func pigeonhole(count int, units int64) *tcsp.Solver[int] {
	solver := tcsp.NewSolver[int]()
	var starts []tcsp.Point
	for i := range count {
		start := solver.AddPoint(0)
		solver.Require(tcsp.All(tcsp.AtMost(tcsp.Origin, start, 0), tcsp.AtMost(start, tcsp.Origin, units-1)), i)
		for _, other := range starts {
			solver.Require(tcsp.Any(tcsp.AtMost(start, other, -1), tcsp.AtMost(other, start, -1)), i)
		}
		starts = append(starts, start)
	}
	return solver
}

func TestSearchDecidesWhatPropagationCannot(t *testing.T) {
	for units, want := range map[int64]bool{7: false, 8: true} {
		solver := pigeonhole(8, units)
		if found, err := solver.Solve(t.Context()); found != want || err != nil {
			t.Errorf("8 stays in %d units: %v, %v", units, found, err)
		}
		if !want && solver.Backtracks() == 0 {
			t.Error("refuted without search")
		}
	}
}

func TestPathConsistencySettlesDisjunctions(t *testing.T) {
	solver := tcsp.NewSolver[string]()
	x, y := solver.AddPoint(0), solver.AddPoint(0)
	solver.Require(tcsp.Any(tcsp.AtMost(y, tcsp.Origin, 3), tcsp.AtMost(tcsp.Origin, y, -100)), "y is early or late")
	solver.Require(tcsp.AtMost(tcsp.Origin, x, -5), "x is 5 or later")
	solver.Require(tcsp.AtMost(x, y, 0), "y follows x")
	found, err := solver.Solve(t.Context())
	if !found || err != nil || solver.Value(y) != 100 || solver.Backtracks() != 0 {
		t.Fatalf("found %v, %v: y is %d after %d backtracks", found, err, solver.Value(y), solver.Backtracks())
	}
}

func TestLoosePointsYieldFirst(t *testing.T) {
	solver := tcsp.NewSolver[int]()
	before, firm, after := solver.AddLoosePoint(50), solver.AddPoint(10), solver.AddLoosePoint(0)
	solver.Require(tcsp.All(tcsp.AtMost(before, firm, -1), tcsp.AtMost(firm, after, -1)), 0)
	found, err := solver.Solve(t.Context())
	got := [...]int64{solver.Value(before), solver.Value(firm), solver.Value(after)}
	if !found || err != nil || got != [...]int64{9, 10, 11} {
		t.Fatalf("got %v, %v, %v", got, found, err)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := pigeonhole(30, 29).Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

func TestRefusesWhatWouldOverflow(t *testing.T) {
	solver, last := tcsp.NewSolver[int](), tcsp.Origin
	for i := range 40 {
		next := solver.AddPoint(0)
		solver.Require(tcsp.AtMost(last, next, -tcsp.MaxConstant), i)
		last = next
	}
	if _, err := solver.Solve(t.Context()); !errors.Is(err, tcsp.ErrRange) {
		t.Fatalf("got %v", err)
	}
}
