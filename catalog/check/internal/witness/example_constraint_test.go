package witness

import (
	"fmt"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// This file is a complete kind of constraint, and can serve as a template. It exists only in this package's tests,
// where new_kind_test.go shows that commits, questions, audits, TIGHTENED and verify all obey it.

func init() { constraints = append(constraints, lengthLimits{}) }

// lengthLimits requires that no period is longer than maxPeriodLength. A real kind would read its limit from the
// schema.
type lengthLimits struct{ baseAuditor }

const maxPeriodLength = 10

func (lengthLimits) describe() kindInfo { return kindInfo{noun: "limit", messageRank: 0, auditRank: 0} }

func (lengthLimits) newChecker(c *candidate) checker {
	return lengthChecker{candidate: c, asserted: map[*Row]bool{}}
}

func (l lengthLimits) newAuditor(*Scope) (auditor, error) { return l, nil }

type lengthChecker struct {
	baseChecker
	*candidate
	asserted map[*Row]bool
}

func isTooLong(r *Row) bool { return r.end.value()-r.start.value() > maxPeriodLength }

// shortEnough is the clause end - maxPeriodLength <= start. For brevity it assumes that no endpoint is infinite.
func (l lengthChecker) shortEnough(r *Row) tcsp.Condition {
	if !r.hasUnknownEndpoint() {
		return tcsp.Constant(!isTooLong(r))
	}
	return l.ordered(r.end, r.start, -maxPeriodLength)
}

func (l lengthChecker) checkRow(r *Row) error {
	if !isTooLong(r) {
		return nil
	}
	l.markPending(r)
	return l.assertRow(r)
}

func (l lengthChecker) assertRow(r *Row) error {
	if l.asserted[r] {
		return nil
	}
	l.asserted[r] = true
	return l.assert(l.shortEnough(r), lengthReason{r})
}

func (l lengthChecker) assertInSubset(r *Row, _ *subsetRows) error {
	l.solver.Require(l.shortEnough(r), label{reason: lengthReason{r}})
	return nil
}

func (l lengthChecker) tighten(t *tightening, r *Row) error {
	t.require(l.shortEnough(r))
	return nil
}

func (lengthChecker) verify(r *Row) ([]string, error) {
	if isTooLong(r) {
		return []string{"its period is too long"}, nil
	}
	return nil, nil
}

type lengthReason struct{ row *Row }

func (l lengthReason) Rows() []*Row         { return []*Row{l.row} }
func (lengthReason) constraint() constraint { return lengthLimits{} }
func (lengthReason) name() string           { return "short_stay" }

func (lengthReason) sentence(about rowWording) string {
	return fmt.Sprintf("%s must last at most %d.", about.subject, maxPeriodLength)
}

func (lengthReason) headline(conflict conflictSummary) (sqlerr.Code, string) {
	return sqlerr.Violation, conflict.noTimelineFits("these rows cannot all be short enough")
}
