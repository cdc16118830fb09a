package witness

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// SubsetSolver decides whether a subset of the rows has a world, as if the database had no other rows. Only supporting
// rows, such as the parents of a foreign key, always count. It serves audits, and makes conflicts minimal.
//
// It replaces the solver of its candidate, which can do no other search afterwards.
type SubsetSolver struct {
	candidate *candidate
	budget    *Budget
	// assumption, if set, returns a condition that must hold beside the rows.
	assumption func() tcsp.Condition
}

// subsetRows is the subset that is being solved.
type subsetRows struct {
	present map[*Row]bool
	// groups is where checkers leave the memberships that checkSubset needs.
	groups groups
}

func (s *subsetRows) containsAll(rows []*Row) bool {
	return !slices.ContainsFunc(rows, func(r *Row) bool { return !s.present[r] })
}

// Load returns a row for use with this solver, and the same one each time.
func (s *SubsetSolver) Load(at Address) (*Row, error) { return s.candidate.loadRow(at.Table, at.Key) }

// FindConflict reports whether some rows cannot all hold, and why.
func (s *SubsetSolver) FindConflict(rows []*Row) (reasons []Reason, found bool, err error) {
	c := s.candidate
	for _, u := range c.variables {
		u.point = tcsp.Origin
	}

	c.variables = nil
	c.solver = tcsp.NewSolver[label]()
	err = s.budget.spend(c.ctx, func(ctx context.Context) error {
		subset, err := s.assertRows(ctx, rows)
		if err != nil {
			return err
		}
		c.solver.Review = func(ctx context.Context) error {
			return c.eachChecker(func(kind checker) error { return kind.checkSubset(ctx, subset) })
		}
		hasWorld, err := c.solver.Solve(ctx)
		found = !hasWorld && err == nil
		if found {
			reasons = c.conflictReasons(ctx)
		}
		return err
	})
	return reasons, found, err
}

func (s *SubsetSolver) assertRows(ctx context.Context, rows []*Row) (*subsetRows, error) {
	c := s.candidate
	if s.assumption != nil {
		c.solver.Require(s.assumption(), label{})
	}

	subset := &subsetRows{present: make(map[*Row]bool, len(rows))}
	for _, r := range rows {
		subset.present[r] = true
	}
	for _, r := range rows {
		// An unknown that the witness lacks starts where it is least likely to overlap.
		if u, value := r.shortestGuess(); u != nil {
			u.value, u.hasValue = value, true
		}
		err := c.eachChecker(func(kind checker) error { return kind.assertInSubset(r, subset) })
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return subset, nil
}

// Minimize shrinks a conflict until every one of its rows is needed. It tries leaving out each row once.
func (s *SubsetSolver) Minimize(conflict []Reason) ([]Reason, error) {
	tried := map[*Row]bool{}
	for {
		rows := RowsOf(conflict)
		next := slices.IndexFunc(rows, func(r *Row) bool { return !tried[r] })
		if next < 0 {
			return conflict, nil
		}
		tried[rows[next]] = true
		smaller, found, err := s.FindConflict(slices.Delete(rows, next, next+1))
		if err != nil {
			return nil, err
		}
		if found {
			conflict = smaller
		}
	}
}

// RowsOf lists the rows of some reasons, each once.
func RowsOf(reasons []Reason) (rows []*Row) {
	seen := map[*Row]bool{}
	for _, reason := range reasons {
		for _, r := range reason.Rows() {
			if !seen[r] {
				seen[r] = true
				rows = append(rows, r)
			}
		}
	}
	return rows
}
