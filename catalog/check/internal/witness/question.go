package witness

import (
	"context"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// maxSearchesPerSolver bounds how many questions one solver searches for, since each leaves clauses behind in it.
var maxSearchesPerSolver = threshold.Threshold{Usual: 32, Lowered: 2}

// Question finds what is possible for some unknowns in all worlds. It loads the rows that constrain them on demand.
type Question struct {
	candidate *candidate
	searches  int
	// knownWorlds holds the worlds found so far, each as the values of the variables at the time. A variable that was
	// added later has its value from the witness.
	knownWorlds [][]int64
	// failed is set when an error may have left the timelines half moved.
	failed bool
}

// Ask prepares a question about the named unknowns, which must exist.
func (w *World) Ask(ctx *sql.Context, names []string) (*Question, error) {
	q := w.lastQuestion
	if !fastpath.Enabled(ctx) || !q.canServe(names) {
		q = &Question{candidate: w.newCandidate(ctx)}
	}

	c := q.candidate
	if c.searchStarted {
		q.searches++
	}
	c.ctx, c.rounds, c.searchStarted = ctx, 0, false
	w.lastQuestion = nil
	for _, name := range names {
		u, err := c.unknown(name)
		if err != nil {
			return nil, err
		}
		c.point(u)
	}
	w.lastQuestion = q
	return q, nil
}

// canServe reports whether the solver of an earlier question, if there is one, is worth using for another.
func (q *Question) canServe(names []string) bool {
	isUsable := q != nil && !q.failed && q.searches < maxSearchesPerSolver.Value()
	return isUsable && slices.ContainsFunc(names, q.hasVariable)
}

func (q *Question) hasVariable(name string) bool {
	u := q.candidate.unknowns[name]
	return u != nil && u.point != tcsp.Origin
}

// Point returns the point of an unknown that the question is about.
func (q *Question) Point(name string) tcsp.Point { return q.candidate.unknowns[name].point }

// Possible reports whether a condition holds in some world. It tries the witness and the known worlds before it
// searches.
func (q *Question) Possible(condition tcsp.Condition, budget *Budget) (possible bool, err error) {
	c := q.candidate
	holdsIn := func(world []int64) bool {
		return condition.Holds(func(p tcsp.Point) int64 {
			switch {
			case p == tcsp.Origin:
				return 0
			case int(p) <= len(world):
				return world[p-1]
			default:
				return c.variables[p-1].recorded
			}
		})
	}

	if holdsIn(nil) || slices.ContainsFunc(q.knownWorlds, holdsIn) {
		return true, nil
	}
	err = q.spend(budget, func(ctx context.Context) (err error) {
		possible, err = c.solver.Solve(ctx, condition)
		return err
	})

	if possible {
		world := make([]int64, len(c.variables))
		for i, u := range c.variables {
			world[i] = u.value
		}
		q.knownWorlds = append(q.knownWorlds, world)
	}
	return possible, err
}

// Least returns the least value of a - b in any world, if it has one.
func (q *Question) Least(a, b tcsp.Point, budget *Budget) (gap int64, bounded bool, err error) {
	err = q.spend(budget, func(ctx context.Context) (err error) {
		gap, bounded, err = q.candidate.solver.Least(ctx, a, b)
		return err
	})
	return gap, bounded, err
}

// maxRuns bounds the number of separate ranges in the answer of Gaps.
const maxRuns = 10_000

// Gaps returns every value that a - b has in some world.
func (q *Question) Gaps(a, b tcsp.Point, budget *Budget) (gaps ranges.Set, err error) {
	err = q.spend(budget, func(ctx context.Context) (err error) {
		gaps, err = q.candidate.solver.Gaps(ctx, a, b, maxRuns)
		return err
	})
	if errors.Is(err, tcsp.ErrTooManyRuns) {
		err = sqlerr.OutOfRange.New(
			"The possible times fall into more than %d runs, which is the limit: ask with EARLIEST, LATEST or POSSIBLY",
			maxRuns)
	}
	return gaps, err
}

func (q *Question) spend(budget *Budget, solve func(context.Context) error) error {
	err := budget.spend(q.candidate.ctx, solve)
	q.failed = err != nil
	return err
}
