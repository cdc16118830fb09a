package check

import (
	"context"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// World is a database with a witness that holds for all its rows.
type World struct {
	Method Method
	// Entries are the writes that bring the stored witness up to date.
	Entries *storage.Buffer

	database *schema.Database
	view     storage.Reader
	// recent is the last question, whose solver may serve the next.
	recent *Question
	// confined is where the scenario differs from the witness. It is nil until asked for.
	confined map[string]int64
}

// maxReuse bounds how often a solver searches for another question, as each leaves some clutter in it.
var maxReuse = threshold.Threshold{Usual: 32, Lowered: 2}

// Question is a solver over some unknowns, that loads what constrains them as it needs to.
type Question struct {
	repair *repair
	uses   int
	// found holds the worlds that have answered it, by point. An unknown that came later lies there as in the witness.
	found [][]int64
	// spoiled is set when an error may have left the timelines half moved.
	spoiled bool
}

// Mentions reports whether one of the tables that pass the test mentions an unknown.
func (w *World) Mentions(name string, test func(*schema.Table) bool) (bool, error) {
	tables := slices.DeleteFunc(slices.Clone(w.database.Temporal), func(t *schema.Table) bool { return !test(t) })
	_, found, err := lookUp(w.view, tables, name)
	return found, err
}

// NextUnknown returns the first name after the given one, in the tables that pass the test, or "".
// The first of all follows "?".
func (w *World) NextUnknown(after string, test func(*schema.Table) bool) (next string, err error) {
	for _, table := range w.database.Temporal {
		if !test(table) {
			continue
		}
		rest := storage.Span{Start: MentionsSpan(table, after).End, End: table.Mentions.Key([]byte{strayMark})}
		key, _, err := storage.First(w.view, rest, storage.Ascending)
		if err != nil {
			return "", err
		} else if key == nil {
			continue
		}
		if name, _ := splitMentionKey(key); next == "" || name < next {
			next = name
		}
	}
	return next, nil
}

// Ask prepares a question about the named unknowns, which must exist.
func (w *World) Ask(ctx *sql.Context, names []string) (*Question, error) {
	q := w.recent
	if !fastpath.Enabled(ctx) || !q.canServe(names) {
		q = &Question{repair: newRepair(ctx, w.database, w.view)}
	}
	if q.repair.moved {
		q.uses++
	}
	q.repair.ctx, q.repair.rounds, q.repair.moved = ctx, 0, false
	w.recent = nil
	for _, name := range names {
		u, err := q.repair.unknown(name)
		if err != nil {
			return nil, err
		}
		q.repair.point(u)
	}
	w.recent = q
	return q, nil
}

// canServe reports whether the solver of an earlier question, if there is one, is worth using for another.
func (q *Question) canServe(names []string) bool {
	return q != nil && !q.spoiled && q.uses < maxReuse.Value() && slices.ContainsFunc(names, q.solves)
}

func (q *Question) solves(name string) bool {
	u := q.repair.unknowns[name]
	return u != nil && u.point != tcsp.Origin
}

// Point returns the point of an unknown that the question is about.
func (q *Question) Point(name string) tcsp.Point { return q.repair.unknowns[name].point }

// Possible reports whether c holds in some world.
func (q *Question) Possible(c tcsp.Condition, budget *Budget) (possible bool, err error) {
	solving := q.repair.solving
	holdsIn := func(world []int64) bool {
		return c.Holds(func(p tcsp.Point) int64 {
			if p == tcsp.Origin {
				return 0
			} else if int(p) <= len(world) {
				return world[p-1]
			}
			return solving[p-1].recorded
		})
	}
	if holdsIn(nil) || slices.ContainsFunc(q.found, holdsIn) {
		return true, nil
	}
	err = q.spend(budget, func(ctx context.Context) (err error) {
		possible, err = q.repair.solver.Solve(ctx, c)
		return err
	})
	if possible {
		world := make([]int64, len(q.repair.solving))
		for i, u := range q.repair.solving {
			world[i] = u.value
		}
		q.found = append(q.found, world)
	}
	return possible, err
}

// Least returns the least value of a - b in any world, if it has one.
func (q *Question) Least(a, b tcsp.Point, budget *Budget) (gap int64, bounded bool, err error) {
	err = q.spend(budget, func(ctx context.Context) (err error) {
		gap, bounded, err = q.repair.solver.Least(ctx, a, b)
		return err
	})
	return gap, bounded, err
}

// maxRuns bounds the answer of Gaps.
const maxRuns = 10_000

// Gaps returns all the values of a - b.
func (q *Question) Gaps(a, b tcsp.Point, budget *Budget) (gaps ranges.Set, err error) {
	err = q.spend(budget, func(ctx context.Context) (err error) {
		gaps, err = q.repair.solver.Gaps(ctx, a, b, maxRuns)
		return err
	})
	if errors.Is(err, tcsp.ErrTooManyRuns) {
		err = sqlerr.OutOfRange.New("The possible times fall into more than %d runs, which is the limit: ask with EARLIEST, LATEST or POSSIBLY", maxRuns)
	}
	return gaps, err
}

func (q *Question) spend(budget *Budget, solve func(context.Context) error) error {
	err := budget.spend(q.repair.ctx, solve)
	q.spoiled = err != nil
	return err
}
