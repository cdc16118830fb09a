// Package ranges implements sets of integers, stored as lists of ranges.
//
// A [Set] serves as a metric constraint: it holds the values that the difference of two instants may take. If s holds
// the values of a - b and t those of b - c, then s.Converse() holds those of b - a, and s.Compose(t) those of a - c.
//
// # Invariants
//
//  1. A set's ranges are in ascending order, are not empty, and neither overlap nor touch. So equal sets have equal
//     ranges.
//  2. Sets share memory, so no set is ever modified in place.
//  3. A sum that is too large rounds outward, so composition never loses a value.
package ranges

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Infinity as the high end of a range, or -Infinity as the low end, means that there is no bound.
const Infinity = math.MaxInt64

// maxFiniteSum bounds the finite ends of sums.
const maxFiniteSum = 1 << 61

// Range is the integers from Low to High inclusive.
type Range struct {
	Low, High int64
}

// String writes r as in "[1,2]" or "[1,inf)".
func (r Range) String() string {
	low, high := "(-inf", "inf)"
	if r.Low != -Infinity {
		low = "[" + strconv.FormatInt(r.Low, 10)
	}
	if r.High != Infinity {
		high = strconv.FormatInt(r.High, 10) + "]"
	}
	return low + "," + high
}

// Set is a list of ranges in ascending order that neither overlap nor touch. [Of] puts any ranges into that form. The
// zero value is empty. Sets share memory, so never modify one in place.
type Set []Range

var everything = Set{{-Infinity, Infinity}}

// Of returns the union of the ranges, which may be empty, overlap, and come in any order.
func Of(ranges ...Range) Set {
	var s Set
	for _, r := range ranges {
		r.Low = max(r.Low, -Infinity)
		if r.Low <= r.High && r.Low != Infinity && r.High != -Infinity {
			s = append(s, r)
		}
	}
	return normalize(s)
}

// Between returns the integers from low to high inclusive.
func Between(low, high int64) Set { return Of(Range{low, high}) }

// All returns the set of all integers.
func All() Set { return everything }

// AtMost returns the integers up to high.
func AtMost(high int64) Set { return Set{{-Infinity, high}} }

// AtLeast returns the integers from low on.
func AtLeast(low int64) Set { return Between(low, Infinity) }

// String writes s as in "{[1,2], [10,inf)}".
func (s Set) String() string {
	parts := make([]string, len(s))
	for i, r := range s {
		parts[i] = r.String()
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

// Contains reports whether value is in s.
func (s Set) Contains(value int64) bool {
	value = max(value, -Infinity)
	at, _ := slices.BinarySearchFunc(s, value, func(r Range, value int64) int { return cmp.Compare(r.High, value) })
	return at < len(s) && s[at].Low <= value
}

// IsAll reports whether s excludes nothing.
func (s Set) IsAll() bool { return len(s) == 1 && s[0] == everything[0] }

// Hull returns the smallest range that holds s, which must not be empty.
func (s Set) Hull() Range { return Range{s[0].Low, s[len(s)-1].High} }

// Converse returns the negations of the members of s.
func (s Set) Converse() Set {
	converse := make(Set, len(s))
	for i, r := range s {
		converse[len(s)-1-i] = Range{-r.High, -r.Low}
	}
	return converse
}

// Union returns what is in s or in t.
func (s Set) Union(t Set) Set { return normalize(slices.Concat(s, t)) }

// Intersect returns what is in both s and t.
func (s Set) Intersect(t Set) Set {
	var common Set
	for len(s) > 0 && len(t) > 0 {
		if r := (Range{max(s[0].Low, t[0].Low), min(s[0].High, t[0].High)}); r.Low <= r.High {
			common = append(common, r)
		}
		if s[0].High < t[0].High {
			s = s[1:]
		} else {
			t = t[1:]
		}
	}
	return common
}

// IntersectLoosely trims each range of s to the hull of what it shares with t. The result lies
// between the intersection and s, and has no more ranges than s.
func (s Set) IntersectLoosely(t Set) Set {
	var trimmed Set
	for _, r := range s {
		for len(t) > 0 && t[0].High < r.Low {
			t = t[1:]
		}
		overlapping := 0
		for overlapping < len(t) && t[overlapping].Low <= r.High {
			overlapping++
		}
		if overlapping > 0 {
			trimmed = append(trimmed, Range{max(r.Low, t[0].Low), min(r.High, t[overlapping-1].High)})
		}
	}
	return trimmed
}

// Compose returns the sums of a member of s and a member of t. Ends beyond ±2^61 round outward.
func (s Set) Compose(t Set) Set {
	sums := make(Set, 0, len(s)*len(t))
	for _, a := range s {
		for _, b := range t {
			sums = append(sums, a.Compose(b))
		}
	}
	return normalize(sums)
}

// Compose is [Set.Compose] for single ranges.
func (r Range) Compose(other Range) Range {
	return Range{-addHigh(-r.Low, -other.Low), addHigh(r.High, other.High)}
}

// addHigh adds two upper bounds. A sum that is out of range is rounded up.
func addHigh(a, b int64) int64 {
	switch {
	case a == Infinity || b == Infinity || a > 0 && b > maxFiniteSum-a || b > 0 && a > maxFiniteSum-b:
		return Infinity
	case a < 0 && b < -maxFiniteSum-a:
		return -maxFiniteSum
	}
	return max(a+b, -maxFiniteSum)
}

// normalize sorts ranges and merges those that overlap or touch. It overwrites its argument.
func normalize(s Set) Set {
	slices.SortFunc(s, func(a, b Range) int { return cmp.Compare(a.Low, b.Low) })
	joined := s[:0]
	for _, r := range s {
		if last := len(joined) - 1; last >= 0 && r.Low-1 <= joined[last].High {
			joined[last].High = max(joined[last].High, r.High)
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}
