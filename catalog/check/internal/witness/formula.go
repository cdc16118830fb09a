package witness

import (
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// formula is a condition over unknowns that must hold: a stored fact, or what a rule implies for some rows.
type formula struct {
	timefact.Condition
	// unknowns include all that the condition names, in the order of their names.
	unknowns []*unknown
	// compiled caches the result of overOwnPoints.
	compiled *tcsp.Condition
	asserted bool
}

// overOwnPoints returns the formula with its unknowns as the points 1, 2 and so on. It needs no solver.
func (f *formula) overOwnPoints() tcsp.Condition {
	if f.compiled == nil {
		byName := func(u *unknown, name string) int { return strings.Compare(u.name, name) }
		f.compiled = new(f.Over(func(name string) tcsp.Point {
			position, _ := slices.BinarySearchFunc(f.unknowns, name, byName)
			return tcsp.Point(position + 1)
		}))
	}
	return *f.compiled
}

// holds reports whether the formula is true in the candidate.
func (f *formula) holds() bool {
	return f.overOwnPoints().Holds(func(p tcsp.Point) int64 {
		if p == tcsp.Origin {
			return 0
		}
		return f.unknowns[p-1].value
	})
}

// needsAssertion reports whether a formula should be asserted now: the solver lacks it, and either the candidate breaks
// it or it would soon be asserted in advance.
func (c *candidate) needsAssertion(f *formula) bool {
	return !f.asserted && (c.willAssertEagerly(f) || !f.holds())
}

// assertFormula gives the solver a formula, once.
func (c *candidate) assertFormula(f *formula, reason Reason) error {
	if f.asserted {
		return nil
	}
	f.asserted = true
	return c.assert(f.Over(c.pointNamed), reason)
}

// requireFormula adds a formula to the network of TIGHTENED.
func (t *tightening) requireFormula(f *formula) {
	f.StateTo(t.network, t.pointNamed)
	t.record(f.Over(t.pointNamed))
}
