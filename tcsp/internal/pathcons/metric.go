package pathcons

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Operator is a way to revise a set of ranges by two other sets. The names are Schwalb's.
type Operator uint8

const (
	// Exact intersects the set with the composition of the other two, which may split its ranges.
	Exact Operator = iota
	// Loose trims each range to the hull of what it shares with that composition, and so never splits it.
	Loose
	// Hull intersects the set with the composition of the other two sets' hulls.
	Hull
)

// Compose returns the values that ab and bc allow for ac. None of the three may be empty. If a quick check shows that
// the result cannot narrow ac, Compose reports that instead, and allocates nothing.
func (o Operator) Compose(ac, ab, bc ranges.Set) (allowed ranges.Set, mayNarrow bool) {
	if ab.IsAll() || bc.IsAll() {
		return nil, false
	}
	if o == Hull {
		if sum := ab.Hull().Compose(bc.Hull()); !covers(sum, ac.Hull()) {
			return ranges.Set{sum}, true
		}
		return nil, false
	}
	if len(ac) <= maxPrecheckedRanges && o.leavesUnchanged(ac, ab, bc) {
		return nil, false
	}
	return ab.Compose(bc), true
}

// maxPrecheckedRanges is the size of the largest label for which leavesUnchanged is worth its cost.
const maxPrecheckedRanges = 8

// leavesUnchanged reports whether a revision is certain to leave ac unchanged. That is so if each of its ranges lies
// within the sum of one range of ab and one of bc. For Loose it is enough that each end of a range does.
func (o Operator) leavesUnchanged(ac, ab, bc ranges.Set) bool {
	covered := func(r ranges.Range) bool {
		for _, first := range ab {
			for _, second := range bc {
				if covers(first.Compose(second), r) {
					return true
				}
			}
		}
		return false
	}

	for _, r := range ac {
		if o == Exact && !covered(r) {
			return false
		}
		low, high := ranges.Range{Low: r.Low, High: r.Low}, ranges.Range{Low: r.High, High: r.High}
		if o == Loose && (!covered(low) || !covered(high)) {
			return false
		}
	}
	return true
}

func covers(outer, inner ranges.Range) bool {
	return outer.Low <= inner.Low && inner.High <= outer.High
}

// Intersect narrows a label to what is allowed.
func (o Operator) Intersect(label, allowed ranges.Set) (ranges.Set, Change) {
	intersect := ranges.Set.Intersect
	if o == Loose {
		intersect = ranges.Set.IntersectLoosely
	}
	switch narrowed := intersect(label, allowed); {
	case len(narrowed) == 0:
		return nil, Emptied
	case !slices.Equal(narrowed, label):
		return narrowed, Narrowed
	}
	return label, Unchanged
}
