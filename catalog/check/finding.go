package check

import (
	"context"
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Finding is one row of a conflict.
type Finding struct {
	Table *schema.Table
	Cells sql.Row
	// Constraint names the key or rule through which it takes part, else its fact's column, else its period.
	Constraint string
	// Detail says how, in a sentence.
	Detail string
}

// Findings lists the rows of a conflict. Their details show only the rows of the tables that pass the test.
func (v *Violation) Findings(ctx *sql.Context, mayRead func(*schema.Table) bool) (findings []Finding) {
	chief := map[*row]reason{}
	for _, why := range v.reasons {
		kind, _, members := why.constraint()
		for _, member := range members {
			if known, met := chief[member]; !met {
				chief[member] = why
			} else if knownKind, _, _ := known.constraint(); kind < knownKind {
				chief[member] = why
			}
		}
	}
	describe := func(member *row) string {
		if !mayRead(member.table) {
			return unreadable
		}
		return DescribeRow(ctx, member.table, member.cells)
	}
	for _, member := range rowsOf(v.reasons) {
		_, name, _ := chief[member].constraint()
		findings = append(findings, Finding{member.table, member.cells, name, chief[member].sentence(member, describe, mayRead)})
	}
	return findings
}

const unreadable = "a row that you may not read"

// sentence says what a reason requires of one of its rows.
func (why reason) sentence(subject *row, describe func(*row) string, mayRead func(*schema.Table) bool) string {
	kind, name, members := why.constraint()
	var others []string
	allKnown, allReadable := true, true
	for _, member := range members {
		if member != subject {
			others = appendNew(others, describe(member))
		}
		allKnown, allReadable = allKnown && member.start.unknown == nil && member.end.unknown == nil, allReadable && mayRead(member.table)
	}
	switch {
	case kind == ofKey && allKnown:
		return fmt.Sprintf("%s overlaps %s, which key '%s' forbids.", describe(subject), strings.Join(others, ""), name)
	case kind == ofKey:
		return fmt.Sprintf("%s must not overlap %s, under key '%s'.", describe(subject), strings.Join(others, ""), name)
	case kind == ofForeignKey:
		parents := "its parent rows"
		if parent := why.coverage.Parent; parent != nil && mayRead(parent) {
			parents += " in " + parent.Name
		}
		return fmt.Sprintf("%s must lie within %s, under foreign key '%s'.", describe(subject), parents, name)
	case kind == ofPeriod:
		return describe(subject) + " must start before it ends."
	case kind == ofFact:
		return fmt.Sprintf("%s says %s.", describe(subject), sqlerr.Shorten(why.fact.String(), maxMessage))
	}
	rows := strings.Join(append([]string{describe(subject)}, others...), " and ")
	if !allReadable {
		return fmt.Sprintf("Rule '%s' constrains %s.", name, rows)
	}
	return fmt.Sprintf("For %s, rule '%s' says %s.", rows, name, sqlerr.Shorten(why.fact.String(), maxMessage))
}

// Why returns rows that leave no world in which a condition fails, none of them needless. It is nil if there is such
// a world. The condition's unknowns must exist.
func (w *World) Why(ctx *sql.Context, certain timefact.Condition, names []string, budget *Budget) (*Violation, error) {
	r := newRepair(ctx, w.database, w.view)
	for _, name := range names {
		if _, err := r.unknown(name); err != nil {
			return nil, err
		}
	}
	denial := func() tcsp.Condition { return tcsp.Not(certain.Over(r.pointNamed)) }
	r.startSolver()
	r.solver.Require(denial(), reason{})
	var reasons []reason
	err := budget.spend(ctx, func(ctx context.Context) error {
		found, err := r.solver.Solve(ctx)
		if !found && err == nil {
			reasons = r.conflict(ctx)
		}
		return err
	})
	if len(reasons) == 0 || err != nil {
		return nil, err
	}
	t := newTrial(r, budget)
	t.denial = denial
	reasons, err = t.shrink(reasons)
	return &Violation{reasons: reasons}, err
}
