package tcsp_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// A parcel was picked up on day 1, a Friday, and delivered one or two business days later.
func ExampleTicksApart() {
	business, _ := granularity.Calendar("business_day", 24*time.Hour)
	solver := tcsp.NewSolver[string]()
	delivered := solver.AddPoint(0)
	pickedUp := tcsp.Shifted{By: 1}
	promise := tcsp.TicksApart(business, pickedUp, tcsp.Shifted{Point: delivered}, ranges.Between(1, 2))
	solver.Require(promise, "the promise")
	days, _ := solver.Gaps(context.Background(), delivered, tcsp.Origin, 10)
	fmt.Println(days)
	// Output: {[4,5]}
}

// anyGranularity has a period of 2 or 3, and perhaps exceptions near 0.
func anyGranularity(t *rapid.T) *granularity.Granularity {
	one := func(low, high int64) []ranges.Range { return []ranges.Range{{Low: low, High: high}} }
	definition := rapid.SampledFrom([]struct {
		period int64
		ticks  [][]ranges.Range
	}{
		{2, [][]ranges.Range{one(0, 1)}}, {2, [][]ranges.Range{one(1, 1)}}, {3, [][]ranges.Range{one(0, 2)}},
		{3, [][]ranges.Range{one(0, 0), one(1, 1)}}, {3, [][]ranges.Range{one(-1, -1), one(0, 1)}},
	}).Draw(t, "definition")
	g, err := granularity.Every(definition.period, definition.ticks...)
	if low := rapid.Int64Range(-3, 3).Draw(t, "exception"); err == nil && rapid.Bool().Draw(t, "irregular") {
		g, err = g.Except(ranges.Between(low, low+rapid.Int64Range(0, 2).Draw(t, "length")))
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func anyTickCondition(t *rapid.T, points int, granularities []*granularity.Granularity, depth int) tcsp.Condition {
	instant := func() tcsp.Shifted {
		point := (1 + rapid.IntRange(0, 2*points).Draw(t, "point")) % (points + 1)
		return tcsp.Shifted{Point: tcsp.Point(point), By: rapid.Int64Range(-1, 1).Draw(t, "shift")}
	}
	g, low := rapid.SampledFrom(granularities).Draw(t, "granularity"), rapid.Int64Range(-1, 1).Draw(t, "low")
	switch rapid.IntRange(0, 3+2*depth).Draw(t, "form") {
	case 0, 1:
		choices := []ranges.Set{ranges.Between(low, low), ranges.AtLeast(low), ranges.Between(low, low+1)}
		counts := rapid.SampledFrom(choices).Draw(t, "counts")
		return tcsp.TicksApart(g, instant(), instant(), counts)
	case 2:
		return tcsp.AtMost(instant().Point, instant().Point, 2*low)
	case 3:
		return tcsp.InTick(g, instant())
	case 4:
		return tcsp.Not(anyTickCondition(t, points, granularities, depth-1))
	}
	first := anyTickCondition(t, points, granularities, depth-1)
	second := anyTickCondition(t, points, granularities, depth-1)
	return tcsp.Any(first, second)
}

// TestTicksAgreeWithBruteForce uses two unbounded points. No finite bound in it lies beyond ±near, and the pattern of
// worlds further out already repeats within ±wide.
func TestTicksAgreeWithBruteForce(t *testing.T) {
	const near, wide = 24, 48
	rapid.Check(t, func(t *rapid.T) {
		granularities := []*granularity.Granularity{anyGranularity(t), anyGranularity(t)}
		solver := tcsp.NewSolver[int]()
		var worlds []*world
		for n := range int64((2*wide + 1) * (2*wide + 1)) {
			worlds = append(worlds, &world{0, n%(2*wide+1) - wide, n/(2*wide+1) - wide})
		}
		everyWorld := worlds
		for range 2 {
			solver.AddPoint(rapid.SampledFrom([]int64{0, 5, -1000, 1 << 50}).Draw(t, "hint"))
		}
		for stated := []tcsp.Condition(nil); len(stated) < 10; {
			c := anyTickCondition(t, 2, granularities, 1)
			solver.Require(c, len(stated))
			stated, worlds = append(stated, c), where(worlds, c)
			found, err := solver.Solve(t.Context())
			if err != nil || found != (len(worlds) > 0) || found && !tcsp.All(stated...).Holds(solver.Value) {
				t.Fatalf("Solve gave %v, %v, and there are %d worlds", found, err, len(worlds))
			}
			if !found {
				var core []tcsp.Condition
				for _, i := range solver.Conflict(t.Context()) {
					core = append(core, stated[i])
				}
				if len(where(everyWorld, core...)) > 0 {
					t.Fatal("the conflict has a world")
				}
				return
			}
			a := tcsp.Point(rapid.IntRange(0, 2).Draw(t, "a"))
			b := (a + tcsp.Point(rapid.IntRange(1, 2).Draw(t, "b"))) % 3
			lowest := slices.MinFunc(worlds, func(v, w *world) int { return int(v[a] - v[b] - w[a] + w[b]) })
			want := lowest[a] - lowest[b]
			got, bounded, err := solver.Least(t.Context(), a, b)
			if err != nil || bounded != (want >= -near) || bounded && got != want {
				t.Fatalf("Least(%d, %d) gave %d, %v, %v; want %d", a, b, got, bounded, err, want)
			}
		}
	})
}

func TestGapsUnderTicksAgreeWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		granularities := []*granularity.Granularity{anyGranularity(t), anyGranularity(t)}
		solver, worlds := tcsp.NewSolver[int](), allWorlds
		for range pointCount {
			p := solver.AddPoint(0)
			solver.Require(tcsp.All(tcsp.AtMost(p, tcsp.Origin, maxValue), tcsp.AtMost(tcsp.Origin, p, maxValue)), 0)
		}
		for range 5 {
			c := anyTickCondition(t, pointCount, granularities, 1)
			solver.Require(c, 0)
			worlds = where(worlds, c)
		}
		a, b := anyPoint(t), anyPoint(t)
		var values []ranges.Range
		for _, w := range worlds {
			values = append(values, ranges.Range{Low: w[a] - w[b], High: w[a] - w[b]})
		}
		if got, err := solver.Gaps(t.Context(), a, b, 100); err != nil || !slices.Equal(got, ranges.Of(values...)) {
			t.Fatalf("Gaps(%d, %d) gave %v, %v; want %v", a, b, got, err, ranges.Of(values...))
		}
	})
}
