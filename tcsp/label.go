package tcsp

import (
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// label is the set of distances or relations that are still allowed between two variables, x and y.
type label struct {
	// A metric label holds the values of x - y in gaps. Any other label holds the relations of x to y in relations.
	gaps      ranges.Set
	relations Relations
	algebra   Algebra
	metric    bool
}

func metricLabel(gaps ranges.Set) label { return label{gaps: gaps, metric: true} }

// order returns the relations that l allows.
func (l *label) order() (r Relations) {
	if !l.metric || len(l.gaps) == 0 {
		return l.relations
	}
	if l.gaps.Hull().Low < 0 {
		r |= Before
	}
	if l.gaps.Contains(0) {
		r |= Equals
	}
	if l.gaps.Hull().High > 0 {
		r |= After
	}
	return r
}

// gapsOf returns the values of x - y at which one point has one of the relations to another.
func gapsOf(r Relations) (gaps ranges.Set) {
	if r&Before != 0 {
		gaps = ranges.AtMost(-1)
	}
	if r&Equals != 0 {
		gaps = gaps.Union(ranges.Between(0, 0))
	}
	if r&After != 0 {
		gaps = gaps.Union(ranges.AtLeast(1))
	}
	return gaps
}

// calculus implements [pathcons.Calculus] for Meiri's combined networks. A label between two points is metric, and one
// that involves a period is qualitative. In a triangle that has both kinds, it translates between them.
type calculus struct {
	// extents is indexed by node.
	extents  []Extent
	operator pathcons.Operator
	// qualitative makes labels between points qualitative too.
	qualitative bool
}

func (c *calculus) Universal(a, b pathcons.Node) label {
	return c.universal(c.extents[a], c.extents[b])
}

func (c *calculus) universal(x, y Extent) label { return c.labelOf(x, everyRelation, y) }

// labelOf returns the label that allows x exactly the given relations to y.
func (c *calculus) labelOf(x Extent, r Relations, y Extent) label {
	algebra := Algebra{x.shape, y.shape}
	if algebra != (Algebra{Instant, Instant}) || c.qualitative {
		return label{relations: r & algebra.All(), algebra: algebra}
	}
	if r == everyRelation {
		return metricLabel(ranges.All())
	}
	return metricLabel(gapsOf(r))
}

func (*calculus) Converse(l label) label {
	if l.metric {
		return metricLabel(l.gaps.Converse())
	}
	return label{relations: l.relations.Converse(), algebra: Algebra{l.algebra.Y, l.algebra.X}}
}

func (*calculus) Intersect(l, allowed label) (label, pathcons.Change) {
	if !l.metric {
		return l.intersectRelations(allowed.order())
	}
	gaps, change := pathcons.Exact.Intersect(l.gaps, allowed.gaps)
	return metricLabel(gaps), change
}

func (l label) intersectRelations(allowed Relations) (label, pathcons.Change) {
	before := l.relations
	l.relations &= allowed
	switch l.relations {
	case 0:
		return l, pathcons.Emptied
	case before:
		return l, pathcons.Unchanged
	}
	return l, pathcons.Narrowed
}

func (c *calculus) Revise(ac, ab, bc *label, timesQueued int) (label, pathcons.Change, error) {
	if ab.metric && bc.metric {
		return c.reviseGaps(ac.gaps, ab.gaps, bc.gaps, timesQueued)
	}
	allowed := ab.algebra.Compose(ab.order(), bc.order(), bc.algebra.Y)
	if !ac.metric {
		narrowed, change := ac.intersectRelations(allowed)
		return narrowed, change, nil
	}

	// Translate the allowed orders into gaps. The Hull operator cannot remove a value from the middle of a range.
	if ac.order()&^allowed == 0 || c.operator == pathcons.Hull && allowed == Before|After {
		return label{}, pathcons.Unchanged, nil
	}
	gaps, change := c.operator.Intersect(ac.gaps, gapsOf(allowed))
	return metricLabel(gaps), change, nil
}

// reviseGaps is Revise for three metric labels. It enforces the limits in limits.go.
func (c *calculus) reviseGaps(ac, ab, bc ranges.Set, timesQueued int) (label, pathcons.Change, error) {
	operator, tooManySums := c.operator, len(ab)*len(bc) > maxSums
	switch {
	case operator == pathcons.Loose && (tooManySums || timesQueued > maxLooseRequeues):
		operator = pathcons.Hull
	case operator == pathcons.Exact && tooManySums:
		return label{}, pathcons.Unchanged, ErrFragmented
	case operator == pathcons.Exact && timesQueued > maxExactRequeues:
		return label{}, pathcons.Unchanged, errTooManyRequeues
	}

	allowed, mayNarrow := operator.Compose(ac, ab, bc)
	if !mayNarrow {
		return label{}, pathcons.Unchanged, nil
	}
	gaps, change := operator.Intersect(ac, allowed)
	if len(gaps) > max(len(ac), maxRanges) {
		return label{}, pathcons.Unchanged, ErrFragmented
	}
	return metricLabel(gaps), change, nil
}
