package witness

import (
	"fmt"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// periods requires each row with a period to start before it ends.
type periods struct{ baseAuditor }

func (periods) describe() kind {
	return kind{noun: "period", messageRank: 5, goesWithoutSaying: true, auditRank: 5}
}

func (periods) newChecker(c *candidate) checker      { return periodChecker{candidate: c} }
func (p periods) newAuditor(*Scope) (auditor, error) { return p, nil }

type periodChecker struct {
	baseChecker
	*candidate
}

func (p periodChecker) checkRow(r *Row) error {
	if r.Table.Period == nil || r.hasExtent() {
		return nil
	}
	p.markPending(r)
	return p.assertPeriod(r)
}

func (p periodChecker) assertRow(r *Row) error { return p.assertPeriod(r) }

func (p periodChecker) assertInSubset(r *Row, _ *subsetRows) error {
	if r.Table.Period != nil {
		p.solver.Require(p.startsBeforeEnd(r), label{reason: periodReason{r}})
	}
	return nil
}

func (p periodChecker) tighten(t *tightening, r *Row) error {
	if r.hasUnknownEndpoint() {
		t.require(p.startsBeforeEnd(r))
	}
	return nil
}

func (periodChecker) verify(r *Row) ([]string, error) {
	if r.Table.Period == nil || r.hasExtent() {
		return nil, nil
	}
	return []string{fmt.Sprintf("period %s does not start before it ends", r.Table.Period.Name)}, nil
}

func (c *candidate) startsBeforeEnd(r *Row) tcsp.Condition { return c.before(r.start, r.end) }

// assertPeriod asserts, once, that a row starts before it ends. The clauses of keys and foreign keys assume so.
func (c *candidate) assertPeriod(r *Row) error {
	if r.periodAsserted || r.Table.Period == nil {
		return nil
	}
	r.periodAsserted = true
	return c.assert(c.startsBeforeEnd(r), periodReason{r})
}

type periodReason struct{ row *Row }

func (p periodReason) Rows() []*Row         { return []*Row{p.row} }
func (periodReason) constraint() constraint { return periods{} }
func (p periodReason) name() string         { return p.row.Table.Period.Name }

func (periodReason) sentence(about narration) string {
	return about.subject + " must start before it ends."
}

func (periodReason) headline(conflict summary) (sqlerr.Code, string) {
	return sqlerr.Violation, conflict.noTimelineFits("each row must start before it ends")
}
