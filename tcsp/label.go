package tcsp

import (
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// label is what one variable, x, may be to another, y.
type label struct {
	// gaps holds the values of x - y if the label is metric. If not, relations holds what x may be to y.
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

// calculus is the operators of Meiri's combined networks: metric between points, qualitative where there is a
// period, and translated in a triangle that has both.
type calculus struct {
	// extents is indexed by node.
	extents  []Extent
	operator pathcons.Operator
	// ordinal makes labels between points qualitative too.
	ordinal bool
}

func (c *calculus) Unknown(a, b pathcons.Node) label { return c.unknown(c.extents[a], c.extents[b]) }

func (c *calculus) unknown(x, y Extent) label { return c.related(x, everyRelation, y) }

func (c *calculus) related(x Extent, r Relations, y Extent) label {
	algebra := Algebra{x.shape, y.shape}
	if algebra != (Algebra{Instant, Instant}) || c.ordinal {
		return label{relations: r & algebra.All(), algebra: algebra}
	} else if r == everyRelation {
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
		return l.within(allowed.order())
	}
	gaps, change := pathcons.Exact.Intersect(l.gaps, allowed.gaps)
	return metricLabel(gaps), change
}

func (l label) within(allowed Relations) (label, pathcons.Change) {
	before := l.relations
	switch l.relations &= allowed; l.relations {
	case 0:
		return l, pathcons.Emptied
	case before:
		return l, pathcons.Unchanged
	}
	return l, pathcons.Narrowed
}

func (c *calculus) Revise(ac, ab, bc *label, turns int) (label, pathcons.Change, error) {
	if ab.metric && bc.metric {
		return c.reviseGaps(ac.gaps, ab.gaps, bc.gaps, turns)
	}
	allowed := ab.algebra.Compose(ab.order(), bc.order(), bc.algebra.Y)
	if !ac.metric {
		narrowed, change := ac.within(allowed)
		return narrowed, change, nil
	}
	if ac.order()&^allowed == 0 || c.operator == pathcons.Hull && allowed == Before|After {
		return label{}, pathcons.Unchanged, nil
	}
	gaps, change := c.operator.Intersect(ac.gaps, gapsOf(allowed))
	return metricLabel(gaps), change, nil
}

func (c *calculus) reviseGaps(ac, ab, bc ranges.Set, turns int) (label, pathcons.Change, error) {
	operator, costly := c.operator, len(ab)*len(bc) > maxSums
	switch {
	case operator == pathcons.Loose && (costly || turns > maxLooseTurns):
		operator = pathcons.Hull
	case operator == pathcons.Exact && costly:
		return label{}, pathcons.Unchanged, ErrFragmented
	case operator == pathcons.Exact && turns > maxExactTurns:
		return label{}, pathcons.Unchanged, errTooManyTurns
	}
	allowed, matters := operator.Compose(ac, ab, bc)
	if !matters {
		return label{}, pathcons.Unchanged, nil
	}
	gaps, change := operator.Intersect(ac, allowed)
	if len(gaps) > max(len(ac), maxRanges) {
		return label{}, pathcons.Unchanged, ErrFragmented
	}
	return metricLabel(gaps), change, nil
}
