package tcsp

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Point is an instant whose value a solver chooses.
type Point int32

// Origin is the instant 0 of every solver.
const Origin Point = 0

// MaxConstant bounds the size of hints and of the constants in conditions.
const MaxConstant = 1 << 58

// Condition is a Boolean formula over bounds on the differences of points. The zero value always holds.
type Condition struct {
	form form
	// atom is the bound of a comparison. For a tick constraint it is a bound that the constraint implies, which may be
	// the trivial bound of a point against itself.
	atom logic.Atom
	tick *logic.Tick
	// parts holds the operands of a conjunction or a disjunction. With no parts, these are true and false respectively.
	parts []Condition
}

// form is the kind of a node in a condition. There is no node for negation, because Not pushes it down to the leaves.
type form uint8

const (
	conjunction form = iota
	disjunction
	comparison
	tickConstraint
)

// AtMost holds if a - b <= gap.
func AtMost(a, b Point, gap int64) Condition {
	if a == b {
		return Constant(gap >= 0)
	}
	return Condition{form: comparison, atom: logic.Atom{A: logic.Point(a), B: logic.Point(b), Max: gap}}
}

// Constant holds in every world, or in none.
func Constant(holds bool) Condition {
	if holds {
		return Condition{form: conjunction}
	}
	return Condition{form: disjunction}
}

// All holds if each of its parts does.
func All(parts ...Condition) Condition { return combine(conjunction, parts) }

// Any holds if at least one of its parts does.
func Any(parts ...Condition) Condition { return combine(disjunction, parts) }

// Not holds if c does not.
func Not(c Condition) Condition {
	switch c.form {
	case comparison:
		return Condition{form: comparison, atom: c.atom.Negated()}
	case tickConstraint:
		return tickCondition(c.tick.Negated())
	}

	// Apply De Morgan's laws. 1 - form swaps conjunction and disjunction.
	negated := Condition{form: 1 - c.form, parts: make([]Condition, len(c.parts))}
	for i, part := range c.parts {
		negated.parts[i] = Not(part)
	}
	return negated
}

// combine builds a conjunction or a disjunction. It flattens parts of the same form, and folds constants.
func combine(whole form, parts []Condition) Condition {
	size, last := 0, 0
	for i, part := range parts {
		if part.form == whole {
			size += len(part.parts)
			continue
		}
		if _, constant := part.Decided(); constant {
			return part // A constant of the opposite form decides the whole.
		}
		size++
		last = i
	}

	combined := Condition{form: whole}
	switch size {
	case 0:
		return combined
	case 1:
		return parts[last] // It cannot come from flattening, because no condition has exactly one part.
	}
	combined.parts = make([]Condition, 0, size)
	for _, part := range parts {
		if part.form == whole {
			combined.parts = append(combined.parts, part.parts...)
		} else {
			combined.parts = append(combined.parts, part)
		}
	}
	return combined
}

func (c Condition) isLeaf() bool { return c.form == comparison || c.form == tickConstraint }

// Decided reports whether c is a constant and, if so, whether it holds.
func (c Condition) Decided() (holds, decided bool) {
	decided = !c.isLeaf() && len(c.parts) == 0
	return decided && c.form == conjunction, decided
}

// Holds evaluates c with the given value for each point, including the origin.
func (c Condition) Holds(value func(Point) int64) bool {
	switch c.form {
	case comparison:
		return value(Point(c.atom.A))-value(Point(c.atom.B)) <= c.atom.Max
	case tickConstraint:
		return c.tick.Holds(value(Point(c.tick.A)), value(Point(c.tick.B)))
	}

	// One true part decides a disjunction, and one false part decides a conjunction.
	decisive := c.form == disjunction
	decides := func(part Condition) bool { return part.Holds(value) == decisive }
	return decisive == slices.ContainsFunc(c.parts, decides)
}

// Points returns the points that c compares, sorted and without duplicates.
func (c Condition) Points() (points []Point) {
	c.everyAtom(func(atom logic.Atom) bool {
		points = append(points, Point(atom.A), Point(atom.B))
		return true
	})
	slices.Sort(points)
	return slices.Compact(points)
}

// everyAtom reports whether test holds for each comparison in c.
func (c Condition) everyAtom(test func(logic.Atom) bool) bool {
	if c.isLeaf() {
		return test(c.atom)
	}
	return !slices.ContainsFunc(c.parts, func(part Condition) bool { return !part.everyAtom(test) })
}

// onlyPair returns the two points that c compares, if all of its comparisons are between the same two points.
func (c Condition) onlyPair() (a, b logic.Point, only bool) {
	only = c.everyAtom(func(atom logic.Atom) bool {
		if atom.A == atom.B {
			return false
		}
		if a == b { // This is the first atom.
			a, b = atom.A, atom.B
		}
		return atom.A == a && atom.B == b || atom.A == b && atom.B == a
	})
	return a, b, only && a != b
}

// gaps returns the values of a - b that may satisfy c, where a and b are the only points that c compares.
func (c Condition) gaps(a logic.Point) ranges.Set {
	if c.isLeaf() {
		if c.atom.A == a {
			return ranges.AtMost(c.atom.Max)
		}
		return ranges.AtMost(c.atom.Max).Converse()
	}

	gaps, merge := ranges.All(), ranges.Set.Intersect
	if c.form == disjunction {
		gaps, merge = nil, ranges.Set.Union
	}
	for _, part := range c.parts {
		gaps = merge(gaps, part.gaps(a))
	}
	return gaps
}
