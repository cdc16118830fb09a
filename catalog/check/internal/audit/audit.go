// Package audit finds the conflicts among a transaction's rows, and repairs that remove them.
//
// An audit applies all constraints, enforced or not, so the rows may have no world and it cannot rely on the witness.
// It works in two passes:
//
//  1. Each kind of constraint lists the conflicts that involve no unknown. All of those are reported.
//  2. The rows around each unknown are gathered into a component, which is solved by itself. Each conflict found
//     is made minimal and reported, and its rows are set aside, until the rest of the component has a world.
//
// So every reported conflict needs each of its rows, and the rows that no conflict lists have a world together.
//
// The package knows no particular kind of constraint. It reaches them all through [witness.Scope].
package audit

import (
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// auditor is the state of one audit. It implements [witness.Reporter].
type auditor struct {
	*witness.Scope
	// listed holds, by ID, the rows of the conflicts so far.
	listed map[string]bool
	// reported holds those conflicts, each under the sorted IDs of its rows.
	reported map[string]bool
	report   func(conflict []witness.Reason) error
}

// Conflicts reports the conflicts among the rows after a change.
func Conflicts(
	ctx *sql.Context, change witness.Change, budget *witness.Budget, report func(*witness.Violation) error,
) error {
	scope, err := newScope(ctx, change, budget)
	if scope == nil || err != nil {
		return err
	}
	return findConflicts(scope, func(conflict []witness.Reason) error { return report(witness.NewViolation(conflict)) })
}

// newScope returns nil if there can be no conflict, because every constraint is enforced and a world exists.
func newScope(ctx *sql.Context, change witness.Change, budget *witness.Budget) (*witness.Scope, error) {
	_, err := witness.Settle(ctx, change, budget)
	_, refused := errors.AsType[*witness.Violation](err)
	if err != nil && !refused {
		return nil, err
	}
	if !refused && change.After.EnforcesAll() {
		return nil, nil
	}
	return witness.NewScope(ctx, change, !refused, budget)
}

func findConflicts(scope *witness.Scope, report func([]witness.Reason) error) error {
	a := &auditor{Scope: scope, listed: map[string]bool{}, reported: map[string]bool{}, report: report}
	if err := scope.FindKnownConflicts(a); err != nil {
		return err
	}
	examined := map[string]bool{}
	return scope.EachUncertainRow(func(seed witness.Address) error {
		if examined[seed.ID()] {
			return nil
		}
		return a.examineComponent(seed, examined)
	})
}

// Report passes a conflict on, unless the same rows have been reported together.
func (a *auditor) Report(conflict []witness.Reason) error {
	if err := a.Ctx.Err(); err != nil {
		return err
	}
	var ids []string
	for _, r := range witness.RowsOf(conflict) {
		id := r.ID()
		ids = append(ids, id)
		a.listed[id] = true
	}

	slices.Sort(ids)
	var key []byte
	for _, id := range ids {
		key = keycode.AppendBytes(key, id)
	}

	if a.reported[string(key)] {
		return nil
	}
	a.reported[string(key)] = true
	return a.report(conflict)
}

// Examine reports a conflict among some rows, if they have one.
func (a *auditor) Examine(rows ...witness.Address) error {
	among, err := loadSubset(a.Scope, rows)
	if err != nil {
		return err
	}
	_, err = a.reportOneConflict(among)
	return err
}

func (a *auditor) reportOneConflict(among subset) (found bool, err error) {
	conflict, found, err := among.findConflict()
	if !found || err != nil {
		return false, err
	}
	minimal, err := among.solver.Minimize(conflict)
	if err != nil {
		return false, err
	}
	return true, a.Report(minimal)
}

// examineComponent reports conflicts around a row until the rows there that no conflict lists have a world. It notes in
// examined the rows that would lead to the same component.
func (a *auditor) examineComponent(seed witness.Address, examined map[string]bool) error {
	c, err := gatherComponent(a.Scope, []witness.Address{seed}, nil)
	if err != nil {
		return err
	}
	for _, r := range c.expanded {
		examined[r.ID()] = true
	}
	for {
		c.rows = slices.DeleteFunc(c.rows, func(r *witness.Row) bool { return a.listed[r.ID()] })
		if found, err := a.reportOneConflict(c.subset); !found || err != nil {
			return err
		}
	}
}
