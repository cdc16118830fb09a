package pathcons

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Operator is a way to revise one set of ranges by two others.
type Operator uint8

const (
	// Exact intersects with their composition, which may split ranges.
	Exact Operator = iota
	// Loose trims each range to the hull of what it shares with their composition.
	Loose
	// Hull intersects with the composition of their hulls.
	Hull
)

// Compose returns what ab and bc allow ac, none of them being empty. It may instead report that they
// exclude nothing from it, which it finds out without allocating.
func (o Operator) Compose(ac, ab, bc ranges.Set) (allowed ranges.Set, matters bool) {
	if ab.IsAll() || bc.IsAll() {
		return nil, false
	}
	if o == Hull {
		if sum := ab.Hull().Compose(bc.Hull()); !covers(sum, ac.Hull()) {
			return ranges.Set{sum}, true
		}
		return nil, false
	}
	if len(ac) <= fewRanges && o.keeps(ac, ab, bc) {
		return nil, false
	}
	return ab.Compose(bc), true
}

// fewRanges is as many as it pays to look at one by one.
const fewRanges = 8

// keeps reports whether single sums show that ac stays as it is: they cover each range, or its two ends if o is Loose.
func (o Operator) keeps(ac, ab, bc ranges.Set) bool {
	reached := func(r ranges.Range) bool {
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
		if o == Exact && !reached(r) ||
			o == Loose && (!reached(ranges.Range{Low: r.Low, High: r.Low}) || !reached(ranges.Range{Low: r.High, High: r.High})) {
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
