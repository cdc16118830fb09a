package witness

import (
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// facts requires the condition in each TIMEFACT cell to hold.
type facts struct{}

func (facts) describe() kindInfo {
	return kindInfo{noun: "the facts in column", messageRank: 4, auditRank: 2}
}

func (facts) newChecker(c *candidate) checker      { return factChecker{candidate: c} }
func (facts) newAuditor(s *Scope) (auditor, error) { return factAuditor{Scope: s}, nil }

// fact is a TIMEFACT cell that is not NULL. It is its own [Reason].
type fact struct {
	formula
	row      *Row
	position int
}

// readFacts parses the facts in a row's cells.
func (r *Row) readFacts(calendar *timefact.Calendar) error {
	for _, position := range r.Table.Facts {
		text, present := r.Cells[position].(string)
		if !present {
			continue
		}
		condition, err := timefact.Parse(r.Table.Unit, calendar.In(r.Table.Unit), text)
		if err != nil {
			return err
		}
		r.facts = append(r.facts, &fact{formula{Condition: condition, unknowns: r.unknowns}, r, position})
	}
	return nil
}

type factChecker struct {
	baseChecker
	*candidate
}

func (f factChecker) checkRow(r *Row) error {
	for _, stored := range r.facts {
		if !f.needsAssertion(&stored.formula) {
			continue
		}
		f.markPending(r)
		if err := f.assertFormula(&stored.formula, stored); err != nil {
			return err
		}
	}
	return nil
}

func (f factChecker) assertRow(r *Row) error {
	for _, stored := range r.facts {
		if err := f.assertFormula(&stored.formula, stored); err != nil {
			return err
		}
	}
	return nil
}

func (f factChecker) assertInSubset(r *Row, _ *subsetRows) error {
	for _, stored := range r.facts {
		f.solver.Require(stored.Over(f.pointNamed), label{reason: stored})
	}
	return nil
}

func (factChecker) tighten(t *tightening, r *Row) error {
	for _, stored := range r.facts {
		t.requireFormula(&stored.formula)
	}
	return nil
}

func (factChecker) verify(r *Row) (problems []string, _ error) {
	for _, stored := range r.facts {
		if !stored.holds() {
			problems = append(problems, fmt.Sprintf("the fact in column %s does not hold", stored.name()))
		}
	}
	return problems, nil
}

type factAuditor struct {
	baseAuditor
	*Scope
}

func (factAuditor) newChecker(c *candidate) checker { return factChecker{candidate: c} }
func (factAuditor) mayFailAlone(r *Row) bool        { return r.facts != nil }

// findKnownConflicts looks only at uncommitted rows, since facts are always enforced.
func (a factAuditor) findKnownConflicts(to Reporter) error {
	for _, table := range a.Database.Temporal {
		if a.EnforcedHold || table.Facts == nil {
			continue
		}
		if err := a.EachRow(a.Writes, table, func(at Address, _ sql.Row) error { return to.Examine(at) }); err != nil {
			return err
		}
	}
	return nil
}

func (f *fact) Rows() []*Row         { return []*Row{f.row} }
func (*fact) constraint() constraint { return facts{} }
func (f *fact) name() string         { return f.row.Table.Columns[f.position].Name }

func (f *fact) sentence(about rowWording) string {
	return fmt.Sprintf("%s says %s.", about.subject, sqlerr.Shorten(f.String(), maxMessage))
}

func (*fact) headline(conflict conflictSummary) (sqlerr.Code, string) {
	return sqlerr.Violation, conflict.noTimelineFits(cannotAllHold)
}

// FactCell returns the row and column of a reason that is a stored fact. A repair can retract such a fact.
func FactCell(reason Reason) (r *Row, position int, isFact bool) {
	stored, isFact := reason.(*fact)
	if !isFact {
		return nil, 0, false
	}
	return stored.row, stored.position, true
}

// quoteFacts returns, for an error message, the text of each fact of a row that is among the reasons.
func quoteFacts(r *Row, reasons []Reason) (text string) {
	const maxFactBytes = 160
	for _, stored := range r.facts {
		if slices.Contains(reasons, Reason(stored)) {
			text += " says " + sqlerr.Shorten(stored.String(), maxFactBytes)
		}
	}
	return text
}
