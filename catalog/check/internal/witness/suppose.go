package witness

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Supposition is a solver that accepts hypothetical variables and constraints in addition to the stored ones. It stores
// nothing. Datalog programs are evaluated with it.
type Supposition struct {
	candidate *candidate
	budget    *Budget
}

// Suppose starts a supposition.
func (w *World) Suppose(ctx *sql.Context, budget *Budget) Supposition {
	s := Supposition{w.newCandidate(ctx), budget}
	s.candidate.startSolver()
	return s
}

// Unknown returns the point of an unknown that exists.
func (s Supposition) Unknown(name string) (tcsp.Point, error) {
	u, err := s.candidate.unknown(name)
	if err != nil {
		return tcsp.Origin, err
	}
	return s.candidate.point(u), nil
}

// AddPoint adds a variable, which the solver prefers to move rather than a stored unknown.
func (s Supposition) AddPoint(hint int64) tcsp.Point { return s.candidate.solver.AddLoosePoint(hint) }

// Require makes c hold in every later world. Conflict identifies it by the number, unless that is 0.
func (s Supposition) Require(c tcsp.Condition, number int) {
	s.candidate.solver.Require(c, label{supposed: number})
}

// Solve reports whether a world exists in which the given conditions hold too.
func (s Supposition) Solve(_ context.Context, given ...tcsp.Condition) (found bool, err error) {
	s.candidate.rounds = 0
	err = s.budget.spend(s.candidate.ctx, func(ctx context.Context) (err error) {
		found, err = s.candidate.solver.Solve(ctx, given...)
		return err
	})
	return found, err
}

// Value returns where p lies in the world just found.
func (s Supposition) Value(p tcsp.Point) int64 { return s.candidate.solver.Value(p) }

// Conflict returns the numbers of requirements that together have no world, with a 0 for each stored clause among them.
func (s Supposition) Conflict(context.Context) (numbers []int) {
	// Running out of time only leaves the conflict larger, so there is no error to report.
	_ = s.budget.spend(s.candidate.ctx, func(ctx context.Context) error {
		for _, l := range s.candidate.conflictLabels(ctx) {
			numbers = append(numbers, l.supposed)
		}
		return nil
	})
	return numbers
}
