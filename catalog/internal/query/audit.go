package query

import (
	"errors"
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// Finding is one row of a conflict or of an explanation. Only Constraint is set if the user may not read the row.
type Finding struct {
	Constraint, Table, Detail string
	Row                       sql.JSONWrapper
}

// findingsOf lists the rows of a conflict. If only is set, it lists none unless one of them is in that table.
func findingsOf(ctx *sql.Context, tx *txn.Tx, conflict *check.Violation, only *schema.Table) []Finding {
	mayRead := tx.Readable(ctx)
	members := conflict.Findings(ctx, mayRead)
	if only != nil && !slices.ContainsFunc(members, func(member check.Finding) bool { return member.Table == only }) {
		return nil
	}

	var findings []Finding
	for _, member := range members {
		finding := Finding{Constraint: member.Constraint}
		if mayRead(member.Table) {
			finding.Table = member.Table.Name
			finding.Detail = member.Detail
			finding.Row = rowAsJSON(ctx, member.Table, member.Cells)
		}
		findings = append(findings, finding)
	}
	return findings
}

// Audit searches the rows of one database for violations of its constraints, including those that are not enforced. It
// does not need the rows to have a world.
type Audit struct {
	tx     *txn.Tx
	change check.Change
	// only, unless it is nil, is the one table that was asked about.
	only *schema.Table
}

// Audit prepares the audit of one table, or of the whole database if table is "".
func (s Source) Audit(database, table string) (*Audit, error) {
	change, err := s.point.Change(database)
	if err != nil {
		return nil, err
	}
	audit := &Audit{tx: s.point.Tx(), change: change}
	if table == "" {
		return audit, nil
	}

	audit.only = change.After.Table(table)
	if audit.only == nil {
		return nil, sql.ErrTableNotFound.New(table)
	}
	return audit, nil
}

// errStopped ends an audit whose caller wants no more conflicts.
var errStopped = errors.New("the reader has stopped")

// Violations yields the rows of each conflict.
func (a *Audit) Violations(ctx *sql.Context) iter.Seq2[[]Finding, error] {
	return func(yield func([]Finding, error) bool) {
		err := check.Audit(ctx, a.change, a.tx.SolverBudget(ctx), func(conflict *check.Violation) error {
			if findings := findingsOf(ctx, a.tx, conflict, a.only); findings != nil && !yield(findings, nil) {
				return errStopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}

// Repair is one proposed change to a row. It is the zero value if the user may not read the row.
type Repair struct {
	// Column is empty if the statement deletes the row.
	Table, Column, Statement string
	Row                      sql.JSONWrapper
}

// Repairs returns changes that together leave no conflict. If one table was asked about, it returns only the changes to
// that table.
func (a *Audit) Repairs(ctx *sql.Context) ([]Repair, error) {
	proposals, err := check.Mend(ctx, a.change, a.tx.SolverBudget(ctx))
	mayRead := a.tx.Readable(ctx)

	var repairs []Repair
	for _, proposal := range proposals {
		table := proposal.Table
		if a.only != nil && table != a.only {
			continue
		}
		if !mayRead(table) {
			repairs = append(repairs, make([]Repair, len(proposal.Positions))...)
			continue
		}

		writer := newRepairWriter(ctx, proposal)
		for _, position := range proposal.Positions {
			repair := Repair{
				Table:     table.Name,
				Statement: writer.statement(position),
				Row:       rowAsJSON(ctx, table, proposal.Cells),
			}
			if position != check.WholeRow {
				repair.Column = table.Columns[position].Name
			}
			repairs = append(repairs, repair)
		}
	}
	return repairs, err
}
