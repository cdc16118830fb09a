// Package ranges is the algebra of sets of integers, kept as runs.
package ranges

import (
	"cmp"
	"math"
	"slices"
)

// Infinity, as the high end of a range or negated as the low end, means that there is no bound.
const Infinity = math.MaxInt64

// limit bounds finite ends, so that two can be added.
const limit = 1 << 61

// Range is the integers from Low to High inclusive.
type Range struct {
	Low, High int64
}

// Set is ranges in ascending order that neither overlap nor touch. Sets are never changed in place.
type Set []Range

var everything = Set{{-Infinity, Infinity}}

// All returns the set of all integers.
func All() Set { return everything }

// AtMost returns the integers up to high.
func AtMost(high int64) Set { return Set{{-Infinity, high}} }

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
	for i := range s {
		if common := s[i : i+1].Intersect(t); len(common) > 0 {
			trimmed = append(trimmed, common.Hull())
		}
	}
	return trimmed
}

// Compose returns the sums of a member of s and a member of t. Ends beyond ±2^61 round outward.
func (s Set) Compose(t Set) Set {
	sums := make(Set, 0, len(s)*len(t))
	for _, a := range s {
		for _, b := range t {
			sums = append(sums, Range{-addHigh(-a.Low, -b.Low), addHigh(a.High, b.High)})
		}
	}
	return normalize(sums)
}

func addHigh(a, b int64) int64 {
	if a == Infinity || b == Infinity || a+b > limit {
		return Infinity
	}
	return max(a+b, -limit)
}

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
