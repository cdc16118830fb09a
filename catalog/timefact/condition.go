// Package timefact is the language of conditions over unknowns, and the TIMEFACT type that stores one. It is not part
// of Meanwhile's Go API.
//
// # Model
//
// A [Term] is at most one time, minus at most one other time, plus a constant (term.go). That is all the solver can
// handle, since it reasons about differences. A predicate compares terms (compare.go), relates periods (extent.go), or
// counts the ticks of a granularity such as business days (ticks.go, calendar.go, definition.go). A [Condition] joins
// predicates with AND, OR, XOR and NOT, and [Condition.Over] translates it for the solver.
//
// [Parse] builds a condition from text, and package sqlfuncs builds one from a SQL expression. Start reading in this
// file, and then term.go.
//
// # Invariants
//
//  1. A condition is never simplified. It prints much as it was written, and goes on mentioning each of its unknowns.
//  2. In a row a fact is its canonical text ([Condition.String]), which parses to the same text and the same meaning.
//  3. Arithmetic on constants is exact. A bound is rounded to whole units only in ways that keep its meaning.
package timefact

import (
	"iter"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Points maps the name of each unknown to its variable in a solver.
type Points func(name string) tcsp.Point

// Of returns the point of an unknown, or the origin for "".
func (p Points) Of(name string) tcsp.Point {
	if name == "" {
		return tcsp.Origin
	}
	return p(name)
}

// compiler builds the solver's form of a predicate, once the variables of its unknowns are known.
type compiler func(Points) tcsp.Condition

// Condition is a statement that is true or false in each world. It is a predicate, or a connective with its parts.
type Condition struct {
	connective Connective
	parts      []Condition

	// compile and format are set for a predicate. format(true) returns "" if the negation must be written as NOT (...).
	compile compiler
	format  func(negated bool) string
	// pair and relations are set for an OVERLAP or a RELATES.
	pair      *Pair
	relations tcsp.Relations

	// size estimates the number of comparisons that the solver gets for the condition.
	size int
}

// Connective is how a condition joins its parts.
type Connective uint8

// The connectives, from the one that binds most loosely.
const (
	Or Connective = iota
	Xor
	And
	not
	predicate
)

// maxSize bounds the comparisons of a condition. Each XOR doubles those of its operands.
const maxSize = 1_000_000

// Truth returns the condition that holds in every world, or in none.
func Truth(holds bool) Condition {
	format := func(negated bool) string {
		if holds == negated {
			return "FALSE"
		}
		return "TRUE"
	}
	return Condition{connective: predicate, compile: constant(holds), format: format, size: 1}
}

func constant(holds bool) compiler {
	return func(Points) tcsp.Condition { return tcsp.Constant(holds) }
}

// Not returns the negation of c.
func Not(c Condition) Condition {
	if c.connective == not {
		return c.parts[0]
	}
	return Condition{connective: not, parts: []Condition{c}, size: c.size}
}

// Join returns one or more parts under a connective.
func Join(connective Connective, parts ...Condition) (Condition, error) {
	if len(parts) == 1 {
		return parts[0], nil
	}
	joined := Condition{connective: connective, parts: parts}
	for i, part := range parts {
		joined.size += part.size
		if connective == Xor && i > 0 {
			joined.size *= 2
		}
		if joined.size > maxSize {
			return joined, sqlerr.TooDeep.New(
				"The condition has too many comparisons: the limit is %d, "+
					"and each XOR doubles those before it", maxSize)
		}
	}
	return joined, nil
}

// Over translates c for a solver. points may be nil if c has no unknowns.
func (c Condition) Over(points Points) tcsp.Condition {
	if c.connective == predicate {
		return c.compile(points)
	}
	parts := make([]tcsp.Condition, 0, 4)
	for _, part := range c.parts {
		parts = append(parts, part.Over(points))
	}
	switch c.connective {
	case And:
		return tcsp.All(parts...)
	case Or:
		return tcsp.Any(parts...)
	case not:
		return tcsp.Not(parts[0])
	}

	// An XOR holds if an odd number of its parts do.
	odd := parts[0]
	for _, part := range parts[1:] {
		odd = tcsp.All(tcsp.Any(odd, part), tcsp.Not(tcsp.All(odd, part)))
	}
	return odd
}

// StateTo adds to a network what c implies about pairs of points and pairs of periods.
func (c Condition) StateTo(network *tcsp.Network, points Points) {
	switch {
	case c.connective == And:
		for _, part := range c.parts {
			part.StateTo(network, points)
		}
		return
	case c.pair != nil:
		x, plainX := c.pair.x.over(points)
		if y, plainY := c.pair.y.over(points); plainX && plainY {
			network.Relate(x, c.relations, y)
		}
	}
	network.Require(c.Over(points))
}

// Predicates yields each comparison, BETWEEN, IN, OVERLAP and RELATES of c.
func (c Condition) Predicates() iter.Seq[Condition] {
	return func(yield func(Condition) bool) { c.eachPredicate(yield) }
}

func (c Condition) eachPredicate(yield func(Condition) bool) bool {
	for _, part := range c.parts {
		if !part.eachPredicate(yield) {
			return false
		}
	}
	return c.connective != predicate || yield(c)
}
