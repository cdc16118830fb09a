package tcsp_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

var shapes = []tcsp.Shape{tcsp.Instant, tcsp.Period}

// relationOf applies the textbook definition of each relation. It is empty if a period does not start before it ends.
func relationOf(a tcsp.Algebra, xs, xe, ys, ye int64) (r tcsp.Relations) {
	if a.X == tcsp.Period && xs >= xe || a.Y == tcsp.Period && ys >= ye {
		return 0
	}
	for member, holds := range map[tcsp.Relations]bool{
		tcsp.Before: xe < ys, tcsp.After: ye < xs,
		tcsp.Meets: xs < xe && xe == ys && ys < ye, tcsp.MetBy: ys < ye && ye == xs && xs < xe,
		tcsp.Overlaps: xs < ys && ys < xe && xe < ye, tcsp.OverlappedBy: ys < xs && xs < ye && ye < xe,
		tcsp.Starts: xs == ys && xe < ye, tcsp.StartedBy: xs == ys && ye < xe,
		tcsp.Finishes: ys < xs && xe == ye, tcsp.FinishedBy: xs < ys && xe == ye,
		tcsp.During: ys < xs && xe < ye, tcsp.Contains: xs < ys && ye < xe,
		tcsp.Equals: xs == ys && xe == ye,
	} {
		if holds {
			r |= member
		}
	}
	return r
}

// extentAt returns an instant or a period that starts at the given point, and also its end.
func extentAt(shape tcsp.Shape, start tcsp.Point) (tcsp.Extent, tcsp.Point) {
	if shape == tcsp.Instant {
		return tcsp.At(start), start
	}
	return tcsp.Between(start, start+1), start + 1
}

func TestRelatesHoldsExactlyWhereAMemberDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := tcsp.Algebra{X: rapid.SampledFrom(shapes).Draw(t, "x"), Y: rapid.SampledFrom(shapes).Draw(t, "y")}
		var r tcsp.Relations
		for member := range (^r).Each() {
			if rapid.Bool().Draw(t, member.String()) {
				r |= member
			}
		}
		x, xEnd := extentAt(a.X, 0)
		y, yEnd := extentAt(a.Y, 2)
		forward, backward := tcsp.Relates(x, r, y), tcsp.Relates(y, r.Converse(), x)
		for digits := range int64(4 * 4 * 4 * 4) {
			w := world{digits & 3, digits >> 2 & 3, digits >> 4 & 3, digits >> 6}
			holds := r&relationOf(a, w[0], w[xEnd], w[2], w[yEnd]) != 0
			require.Equal(t, holds, forward.Holds(w.value), w)
			require.Equal(t, holds, backward.Holds(w.value), w)
		}
		parsed, err := a.Parse((r & a.All()).String())
		require.NoError(t, err)
		require.Equal(t, r&a.All(), parsed)
	})
}

func TestCompositionAgreesWithTheSolver(t *testing.T) {
	for choice := range 8 {
		sx, sy, sz := shapes[choice&1], shapes[choice>>1&1], shapes[choice>>2]
		solver := tcsp.NewSolver[string]()
		for range 6 {
			solver.AddPoint(0)
		}
		x, _ := extentAt(sx, 1)
		y, _ := extentAt(sy, 3)
		z, _ := extentAt(sz, 5)
		first := tcsp.Algebra{X: sx, Y: sy}
		for xy := range first.All().Each() {
			for yz := range (tcsp.Algebra{X: sy, Y: sz}).All().Each() {
				composed := first.Compose(xy, yz, sz)
				for xz := range (tcsp.Algebra{X: sx, Y: sz}).All().Each() {
					triangle := tcsp.All(tcsp.Relates(x, xy, y), tcsp.Relates(y, yz, z), tcsp.Relates(x, xz, z))
					found, err := solver.Solve(t.Context(), triangle)
					require.NoError(t, err)
					require.Equal(t, found, composed&xz != 0, "%v, %v, %v", xy, yz, xz)
				}
			}
		}
	}
}

func ExampleAlgebra() {
	periods := tcsp.Algebra{X: tcsp.Period, Y: tcsp.Period}
	fmt.Println(periods.Compose(tcsp.Meets, tcsp.During, tcsp.Period))
	fmt.Println((tcsp.Before | tcsp.Starts).Converse())
	_, err := tcsp.Algebra{X: tcsp.Instant, Y: tcsp.Period}.Parse("before, meets")
	fmt.Println(err)
	// Output:
	// overlaps,starts,during
	// started_by,after
	// 'meets' is no relation of a point to a period: use before,starts,during,finishes,after
}

// A count took place during a move, so it cannot have come before the move.
func ExampleRelates() {
	solver := tcsp.NewSolver[string]()
	count, move := tcsp.At(solver.AddPoint(0)), tcsp.Between(solver.AddPoint(0), solver.AddPoint(0))
	solver.Require(tcsp.Relates(count, tcsp.Starts|tcsp.During, move), "the count was during the move")
	for _, r := range []tcsp.Relations{tcsp.Before, tcsp.During} {
		possible, _ := solver.Solve(context.Background(), tcsp.Relates(count, r, move))
		fmt.Println(r, possible)
	}
	// Output:
	// before false
	// during true
}
