package check

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Supposition is a solver that takes points and requirements of its own beside the stored ones, and stores nothing.
type Supposition struct {
	repair *repair
	budget *Budget
}

// Suppose starts one.
func (w *World) Suppose(ctx *sql.Context, budget *Budget) Supposition {
	s := Supposition{newRepair(ctx, w.database, w.view), budget}
	s.repair.startSolver()
	return s
}

// Unknown returns the point of one that exists.
func (s Supposition) Unknown(name string) (tcsp.Point, error) {
	u, err := s.repair.unknown(name)
	if err != nil {
		return tcsp.Origin, err
	}
	return s.repair.point(u), nil
}

// AddPoint adds one that gives way to the stored ones.
func (s Supposition) AddPoint(hint int64) tcsp.Point { return s.repair.solver.AddLoosePoint(hint) }

// Require makes c hold in every later world. Conflict names it by the number, unless that is 0.
func (s Supposition) Require(c tcsp.Condition, number int) {
	s.repair.solver.Require(c, reason{supposed: number})
}

// Solve reports whether a world exists in which the given conditions hold too.
func (s Supposition) Solve(_ context.Context, given ...tcsp.Condition) (found bool, err error) {
	s.repair.rounds = 0
	err = s.budget.spend(s.repair.ctx, func(ctx context.Context) (err error) {
		found, err = s.repair.solver.Solve(ctx, given...)
		return err
	})
	return found, err
}

// Value returns where p lies in the world just found.
func (s Supposition) Value(p tcsp.Point) int64 { return s.repair.solver.Value(p) }

// Conflict returns the numbers of requirements that leave no world, and 0 for each stored one among them.
func (s Supposition) Conflict(context.Context) (numbers []int) {
	_ = s.budget.spend(s.repair.ctx, func(ctx context.Context) error { // Out of time, the conflict is only larger.
		for _, why := range s.repair.conflict(ctx) {
			numbers = append(numbers, why.supposed)
		}
		return nil
	})
	return numbers
}
