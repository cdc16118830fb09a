package witness

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// periods requires each row with a period to start before it ends.
type periods struct{ baseAuditor }

func (periods) describe() kindInfo {
	return kindInfo{noun: "period", messageRank: 5, omitAmongOthers: true, auditRank: 5}
}

func (periods) newChecker(c *candidate) checker      { return periodChecker{candidate: c} }
func (p periods) newAuditor(*Scope) (auditor, error) { return p, nil }

type periodChecker struct {
	baseChecker
	*candidate
}

func (p periodChecker) checkRow(r *Row) error {
	if r.Table.Period == nil || r.hasValidPeriod() {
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
	if r.Table.Period == nil || r.hasValidPeriod() {
		return nil, nil
	}
	return []string{fmt.Sprintf("period %s does not start before it ends", r.Table.Period.Name)}, nil
}

func (c *candidate) startsBeforeEnd(r *Row) tcsp.Condition { return c.before(r.start, r.end) }

// assertPeriod asserts, once, that a row starts before it ends. The clauses of keys and foreign keys rely on that.
func (c *candidate) assertPeriod(r *Row) error {
	if r.periodAsserted || r.Table.Period == nil {
		return nil
	}
	r.periodAsserted = true
	return c.assert(c.startsBeforeEnd(r), periodReason{r})
}

// RequireOrder refuses a row whose known endpoints are not in order. No world could accept such a row, so the statement
// that writes it fails at once, without waiting for the commit.
func RequireOrder(ctx *sql.Context, table *schema.Table, cells sql.Row) error {
	period, known, err := PeriodOf(ctx, table, cells)
	if err != nil || !known || period.start < period.end {
		return err
	}
	return sqlerr.Violation.New("CONSTRAINT `%s` failed for %s: a period must start before it ends",
		table.Period.Name, DescribeRow(ctx, table, cells))
}

// periodReason is a row that must start before it ends.
type periodReason struct{ row *Row }

func (p periodReason) Rows() []*Row         { return []*Row{p.row} }
func (periodReason) constraint() constraint { return periods{} }
func (p periodReason) name() string         { return p.row.Table.Period.Name }

func (periodReason) sentence(about rowWording) string {
	return about.subject + " must start before it ends."
}

func (periodReason) headline(conflict conflictSummary) (sqlerr.Code, string) {
	return sqlerr.Violation, conflict.noTimelineFits("each row must start before it ends")
}
