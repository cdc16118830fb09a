package catalog

import (
	"errors"
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// Finding is one row of a conflict or of an explanation. Row is nil if the user may not read it.
type Finding struct {
	Constraint, Table, Detail string
	Row                       sql.JSONWrapper
}

func (tx *Tx) findings(ctx *sql.Context, conflict *check.Violation, only *schema.Table) (findings []Finding) {
	mayRead := tx.core.Readable(ctx)
	members := conflict.Findings(ctx, mayRead)
	if only != nil && !slices.ContainsFunc(members, func(member check.Finding) bool { return member.Table == only }) {
		return nil
	}
	for _, member := range members {
		finding := Finding{Constraint: member.Constraint}
		if mayRead(member.Table) {
			finding.Table, finding.Detail, finding.Row = member.Table.Name, member.Detail, rowAsJSON(ctx, member.Table, member.Cells)
		}
		findings = append(findings, finding)
	}
	return findings
}

// Why lists rows that make a condition certain, none of them needless. It lists none if it is not.
func (w *Worlds) Why(ctx *sql.Context, condition timefact.Condition, names []string) ([]Finding, error) {
	for _, name := range names {
		if err := w.requireVisible(ctx, name); err != nil {
			return nil, err
		}
	}
	rows, err := w.world.Why(ctx, condition, names, w.Budget(ctx))
	if rows == nil || err != nil {
		return nil, err
	}
	return w.tx.findings(ctx, rows, nil), nil
}

// Audit is the rows of one database at one read point, whether or not they leave a world.
type Audit struct {
	tx     *Tx
	change check.Change
	// only, unless nil, is the one table asked about.
	only *schema.Table
}

// Audit takes the name of a table, or "" for all.
func (p ReadPoint) Audit(ctx *sql.Context, database, table string) (*Audit, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	a := &Audit{tx: p.tx}
	if a.change, err = p.state.Change(database); err != nil || table == "" {
		return a, err
	} else if a.only = a.change.After.Table(table); a.only == nil {
		return nil, sql.ErrTableNotFound.New(table)
	}
	return a, nil
}

var errEnough = errors.New("the reader has stopped")

// Violations yields the rows of each conflict.
func (a *Audit) Violations(ctx *sql.Context) iter.Seq2[[]Finding, error] {
	return func(yield func([]Finding, error) bool) {
		err := check.Audit(ctx, a.change, a.tx.core.SolverBudget(ctx), func(conflict *check.Violation) error {
			if findings := a.tx.findings(ctx, conflict, a.only); findings != nil && !yield(findings, nil) {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			yield(nil, err)
		}
	}
}

// Repair is one change toward rows without a conflict. Row is nil if the user may not read it.
type Repair struct {
	// Column is empty if the statement deletes the row.
	Table, Column, Statement string
	Row                      sql.JSONWrapper
}

// Repairs returns changes that together leave no conflict. If one table was asked about, that is only its share.
func (a *Audit) Repairs(ctx *sql.Context) (repairs []Repair, err error) {
	mendings, err := check.Mend(ctx, a.change, a.tx.core.SolverBudget(ctx))
	for _, mending := range mendings {
		if a.only != nil && mending.Table != a.only {
			continue
		} else if !a.tx.core.Readable(ctx)(mending.Table) {
			repairs = append(repairs, make([]Repair, len(mending.Positions))...)
			continue
		}
		for i, statement := range statementsFor(ctx, mending) {
			repair := Repair{Table: mending.Table.Name, Statement: statement, Row: rowAsJSON(ctx, mending.Table, mending.Cells)}
			if position := mending.Positions[i]; position != check.WholeRow {
				repair.Column = mending.Table.Columns[position].Name
			}
			repairs = append(repairs, repair)
		}
	}
	return repairs, err
}
