package tcsp

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// constraint is a binary constraint as the caller stated it.
type constraint struct {
	x, y  Extent
	label label
	// asRelations is set if it was stated as a set of relations, and not as a set of gaps.
	asRelations bool
}

func gapConstraint(a, b Point, gaps ranges.Set) constraint {
	return constraint{x: At(a), y: At(b), label: metricLabel(ranges.Of(gaps...))}
}

func relationConstraint(x Extent, r Relations, y Extent) constraint {
	return constraint{x, y, new(calculus).labelOf(x, r, y), true}
}

// check returns ErrRange for too large a constant, and ErrNoWorld if c is false whatever else holds.
func (c constraint) check() error {
	for _, r := range c.label.gaps {
		if r.Low != -ranges.Infinity && !inRange(r.Low) || r.High != ranges.Infinity && !inRange(r.High) {
			return ErrRange
		}
	}
	if order := c.label.order(); order == 0 || c.x == c.y && order&Equals == 0 {
		return ErrNoWorld
	}
	return nil
}

// constraints returns the binary constraints that follow from c, and whether they are equivalent to it.
func (c Condition) constraints() (list []constraint, whole bool) {
	implied := c.implied()
	if implied.impossible {
		return []constraint{gapConstraint(Origin, Origin, nil)}, true
	}
	byPoints := func(p, q [2]Point) int { return cmp.Or(cmp.Compare(p[0], q[0]), cmp.Compare(p[1], q[1])) }
	for _, pair := range slices.SortedFunc(maps.Keys(implied.gaps), byPoints) {
		list = append(list, gapConstraint(pair[0], pair[1], implied.gaps[pair]))
	}
	return list, !implied.lossy
}

// implication holds the binary constraints that follow from a condition.
type implication struct {
	// gaps holds, for each constrained pair, the possible values of the higher-numbered point minus the other.
	gaps map[[2]Point]ranges.Set
	// impossible is set if the condition is known to be false, and lossy if gaps says less than the condition.
	impossible, lossy bool
}

func (c Condition) implied() implication {
	switch c.form {
	case tickConstraint:
		relaxed := AtMost(Point(c.atom.A), Point(c.atom.B), c.atom.Max).implied()
		relaxed.lossy = true
		return relaxed
	case comparison:
		a, b, gaps := Point(c.atom.A), Point(c.atom.B), ranges.AtMost(c.atom.Max)
		if a < b {
			a, b, gaps = b, a, gaps.Converse()
		}
		return implication{gaps: map[[2]Point]ranges.Set{{a, b}: gaps}}
	}

	switch len(c.parts) {
	case 0:
		return implication{impossible: c.form == disjunction}
	case 1:
		return c.parts[0].implied()
	}

	// Merging halves keeps a long list on one pair from taking quadratic time.
	half := len(c.parts) / 2
	left := Condition{form: c.form, parts: c.parts[:half]}.implied()
	right := Condition{form: c.form, parts: c.parts[half:]}.implied()
	if c.form == conjunction {
		return left.and(right)
	}
	return left.or(right)
}

// and returns what follows from both implications. It reuses the larger of their maps.
func (p implication) and(q implication) implication {
	if len(p.gaps) < len(q.gaps) {
		p, q = q, p
	}
	for pair, gaps := range q.gaps {
		if other, shared := p.gaps[pair]; shared {
			gaps = gaps.Intersect(other)
		}
		p.gaps[pair] = gaps
		p.impossible = p.impossible || len(gaps) == 0
	}
	return implication{p.gaps, p.impossible || q.impossible, p.lossy || q.lossy}
}

// or returns what follows from either implication. That is exact only if both constrain just the same one pair.
func (p implication) or(q implication) implication {
	if p.impossible {
		return q
	}
	if q.impossible {
		return p
	}

	either := implication{gaps: map[[2]Point]ranges.Set{}}
	shared := 0
	for pair, gaps := range p.gaps {
		other, inBoth := q.gaps[pair]
		if !inBoth {
			continue
		}
		shared++
		if union := gaps.Union(other); !union.IsAll() {
			either.gaps[pair] = union
		}
	}
	either.lossy = p.lossy || q.lossy || shared != 1 || len(p.gaps) != 1 || len(q.gaps) != 1
	return either
}
