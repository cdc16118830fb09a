package witness

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// label identifies a clause when the solver reports a conflict. A question's own clauses have the zero label.
type label struct {
	reason Reason
	// supposed numbers a requirement of a [Supposition].
	supposed int
}

// startSolver creates the solver, unless the candidate has one.
func (c *candidate) startSolver() {
	if c.solver == nil {
		c.solver = tcsp.NewSolver[label]()
		c.solver.Review = c.review
		c.solver.ReviewBetween = c.reviewSweep
		c.solver.Steady = true
	}
}

// point returns the solver's variable for an unknown, and adds one if necessary. The solver prefers to move a new
// unknown rather than a stored one.
func (c *candidate) point(u *unknown) tcsp.Point {
	if u.point != tcsp.Origin {
		return u.point
	}
	c.startSolver()
	if u.isNew {
		u.point = c.solver.AddLoosePoint(u.value)
	} else {
		u.point = c.solver.AddPoint(u.value)
	}

	c.variables = append(c.variables, u)
	if c.withinCalendar {
		c.solver.Require(c.inCalendarRange(u.point), label{})
	}
	return u.point
}

// pointNamed returns the variable of an unknown that has been looked up.
func (c *candidate) pointNamed(name string) tcsp.Point { return c.point(c.unknowns[name]) }

// solvedValue returns where the solver has put an endpoint, which must be known or one of its variables.
func (c *candidate) solvedValue(e endpoint) int64 {
	if e.unknown == nil {
		return e.fixed
	}
	return c.solver.Value(e.unknown.point)
}

// before is the condition a < b.
func (c *candidate) before(a, b endpoint) tcsp.Condition { return c.ordered(a, b, 1) }

// notAfter is the condition a <= b.
func (c *candidate) notAfter(a, b endpoint) tcsp.Condition { return c.ordered(a, b, 0) }

// ordered is the condition a + gap <= b. If both endpoints are known, or are the same unknown, or either is infinite,
// gap must be 0 or 1. A known instant becomes a bound, and never a variable.
func (c *candidate) ordered(a, b endpoint, gap int64) tcsp.Condition {
	if a.unknown == b.unknown || !finite(a.fixed) || !finite(b.fixed) {
		return tcsp.Constant(a.fixed < b.fixed || a.fixed == b.fixed && gap == 0)
	}
	var points [2]tcsp.Point
	for i, e := range []endpoint{a, b} {
		if e.unknown != nil {
			points[i] = c.point(e.unknown)
		}
	}
	return tcsp.AtMost(points[0], points[1], b.fixed-a.fixed-gap)
}

// assert gives the solver a clause. If the clause is false in every world, it returns a [*Violation] instead.
func (c *candidate) assert(clause tcsp.Condition, reason Reason) error {
	holds, decided := clause.Decided()
	if !decided {
		c.solver.Require(clause, label{reason: reason})
	} else if !holds {
		return NewViolation([]Reason{reason})
	}
	return nil
}

// conflictLabels returns the clauses that the solver has found to contradict each other, without a question's own.
func (c *candidate) conflictLabels(ctx context.Context) []label {
	return slices.DeleteFunc(c.solver.Conflict(ctx), func(l label) bool { return l == label{} })
}

// conflictReasons is conflictLabels for a solver without suppositions.
func (c *candidate) conflictReasons(ctx context.Context) (reasons []Reason) {
	for _, l := range c.conflictLabels(ctx) {
		reasons = append(reasons, l.reason)
	}
	return reasons
}
