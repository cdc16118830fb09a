package ranges_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var _ = flag.Set("rapid.seed", "1")

func Example() {
	leg := ranges.Of(ranges.Range{Low: 10, High: 11}, ranges.Range{Low: 0, High: 1}) // by road or by air
	trip := leg.Compose(leg)
	fmt.Println(trip, trip.Contains(5))
	fmt.Println(trip.Intersect(ranges.AtLeast(11)).Converse())
	fmt.Println(ranges.Between(1, 15).IntersectLoosely(trip))
	// Output:
	// {[0,2], [10,12], [20,22]} false
	// {[-22,-20], [-12,-11]}
	// {[1,12]}
}

// anySet returns a set within ±10, and its members.
func anySet(t *rapid.T) (ranges.Set, map[int64]bool) {
	var parts []ranges.Range
	members := map[int64]bool{}
	for range rapid.IntRange(0, 5).Draw(t, "ranges") {
		low := rapid.Int64Range(-10, 6).Draw(t, "low")
		parts = append(parts, ranges.Range{Low: low, High: low + rapid.Int64Range(-2, 4).Draw(t, "width")})
		for value := low; value <= parts[len(parts)-1].High; value++ {
			members[value] = true
		}
	}
	return ranges.Of(parts...), members
}

func TestOperatorsAgreeWithMembers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, inS := anySet(t)
		u, inU := anySet(t)
		sums := map[int64]bool{}
		for a := range inS {
			for b := range inU {
				sums[a+b] = true
			}
		}
		check := func(set ranges.Set, member func(int64) bool) {
			for value := int64(-21); value <= 21; value++ {
				require.Equal(t, member(value), set.Contains(value), "%d in %v", value, set)
			}
			for i := 1; i < len(set); i++ {
				require.Greater(t, set[i].Low, set[i-1].High+1, set)
			}
		}
		check(s, func(v int64) bool { return inS[v] })
		check(s.Converse(), func(v int64) bool { return inS[-v] })
		check(s.Union(u), func(v int64) bool { return inS[v] || inU[v] })
		check(s.Intersect(u), func(v int64) bool { return inS[v] && inU[v] })
		check(s.Compose(u), func(v int64) bool { return sums[v] })
		check(s.IntersectLoosely(u), func(v int64) bool {
			return slices.ContainsFunc(s, func(r ranges.Range) bool {
				shared := ranges.Of(r).Intersect(u)
				return len(shared) > 0 && ranges.Of(shared.Hull()).Contains(v)
			})
		})
	})
}

func TestExtremesDoNotOverflow(t *testing.T) {
	require.True(t, ranges.Between(math.MinInt64, math.MaxInt64).IsAll())
	require.True(t, ranges.All().Contains(math.MinInt64))
	require.Empty(t, ranges.AtLeast(ranges.Infinity))
	huge := ranges.Between(math.MaxInt64-2, math.MaxInt64-1)
	require.Equal(t, ranges.AtLeast(1<<61), huge.Compose(huge))
	require.Equal(t, ranges.AtMost(-1<<61), huge.Converse().Compose(huge.Converse()))
	require.Equal(t, ranges.Between(-1, 1), huge.Compose(huge.Converse()))
}

func TestLooseIntersectionAsInSchwalb(t *testing.T) {
	a, b := ranges.Between(1, 4).Union(ranges.Between(10, 15)), ranges.Between(3, 11).Union(ranges.Between(14, 19))
	require.Equal(t, "{[3,4], [10,15]}", a.IntersectLoosely(b).String())
	require.Equal(t, "{[3,11], [14,15]}", b.IntersectLoosely(a).String())
	require.Equal(t, "{[3,4], [10,11], [14,15]}", a.Intersect(b).String())
}
