package witness

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// A scenario is a world that a client is shown. The witness may put an unknown beyond the years 1 to 9999, which
// clients cannot take as a date, so a scenario stays within that range if some world does.

var firstDate = timepoint.FromTime(time.Date(1, 1, 1, 0, 0, 0, 0, time.UTC))

func (c *candidate) calendarRange() (first, last int64) {
	unit := c.database.Unit
	first, last = unit.Limits()
	if unit != timepoint.Integer {
		first = unit.Count(firstDate)
	}
	return first, last
}

func (c *candidate) isOutOfRange(value int64) bool {
	first, last := c.calendarRange()
	return value < first || value > last
}

func (c *candidate) inCalendarRange(p tcsp.Point) tcsp.Condition {
	first, last := c.calendarRange()
	return tcsp.All(tcsp.AtMost(tcsp.Origin, p, -first), tcsp.AtMost(p, tcsp.Origin, last))
}

// ScenarioValue returns the value of an unknown, which must exist, in one scenario that is the same for all calls.
func (w *World) ScenarioValue(ctx *sql.Context, name string, budget *Budget) (value int64, err error) {
	if w.scenarioMoves == nil {
		moves, err := w.moveIntoRange(ctx, budget)
		if err != nil {
			return 0, err
		}
		w.scenarioMoves = moves
	}
	if value, moved := w.scenarioMoves[name]; moved {
		return value, nil
	}
	return w.WitnessValue(name)
}

// moveIntoRange returns the new values that bring the witness within the years 1 to 9999. It returns none if no world
// lies within them.
func (w *World) moveIntoRange(ctx *sql.Context, budget *Budget) (map[string]int64, error) {
	c := w.newCandidate(ctx)
	c.withinCalendar = true
	moves := map[string]int64{}
	err := budget.spend(ctx, func(ctx context.Context) error {
		if err := c.addOutOfRangeVariables(ctx); err != nil || c.solver == nil {
			return err
		}
		found, err := c.solver.Solve(ctx)
		if found {
			for _, u := range c.variables {
				moves[u.name] = u.value
			}
		}
		return err
	})
	return moves, err
}

func (c *candidate) addOutOfRangeVariables(ctx context.Context) error {
	add := func(key, _ []byte) (bool, error) {
		name, _ := splitMentionKey(key)
		u, err := c.unknown(name)
		if err != nil {
			return false, err
		}
		c.point(u)
		return true, ctx.Err()
	}

	for _, table := range c.database.Temporal {
		marked := storage.PrefixSpan(outOfRangePrefix(table))
		if err := storage.Each(c.view.Base, marked, storage.Ascending, add); err != nil {
			return err
		}
	}
	return nil
}

// Scenarios lists worlds. Each differs from all before it in the order of the unknowns and known endpoints, or in the
// truth of a predicate of some fact.
type Scenarios struct {
	// Names are those of the unknowns, in order.
	Names []string

	candidate  *candidate
	unknowns   []*unknown
	endpoints  []int64
	predicates []tcsp.Condition
	// inRange keeps the unknowns within the calendar, until no such scenario is left.
	inRange []tcsp.Condition
}

// Scenarios starts a list of scenarios. Only the rows of the tables that pass the test distinguish one from another.
func (w *World) Scenarios(ctx *sql.Context, test func(*schema.Table) bool, budget *Budget) (*Scenarios, error) {
	c := w.newCandidate(ctx)
	c.startSolver()
	s := &Scenarios{candidate: c}
	err := budget.spend(ctx, func(ctx context.Context) error { return c.eachStoredRow(ctx, test, s.addRow) })
	if err != nil {
		return nil, err
	}

	slices.Sort(s.Names)
	s.Names = slices.Compact(s.Names)
	slices.Sort(s.endpoints)
	s.endpoints = slices.Compact(s.endpoints)
	for _, name := range s.Names {
		s.unknowns = append(s.unknowns, c.unknowns[name])
		s.inRange = append(s.inRange, c.inCalendarRange(c.pointNamed(name)))
	}
	return s, nil
}

func (s *Scenarios) addRow(r *Row) error {
	for _, u := range r.unknowns {
		s.Names = append(s.Names, u.name)
	}
	for _, e := range []endpoint{r.start, r.end} {
		if r.Table.HasTimepointPeriod() && e.unknown == nil && finite(e.fixed) {
			s.endpoints = append(s.endpoints, e.fixed)
		}
	}

	for _, stored := range r.facts {
		for predicate := range stored.Predicates() {
			s.predicates = append(s.predicates, predicate.Over(s.candidate.pointNamed))
		}
	}
	return nil
}

// Next returns the value of each name in another scenario, or nil if there is none.
func (s *Scenarios) Next(ctx *sql.Context, budget *Budget) (values []int64, err error) {
	c, found := s.candidate, false
	c.ctx, c.rounds = ctx, 0
	err = budget.spend(ctx, func(ctx context.Context) (err error) {
		found, err = c.solver.Solve(ctx, s.inRange...)
		if !found && err == nil {
			s.inRange = nil
			found, err = c.solver.Solve(ctx)
		}
		return err
	})

	if !found || err != nil {
		return nil, err
	}
	for _, u := range s.unknowns {
		values = append(values, u.value)
	}
	s.blockCurrent()
	return values, nil
}

// blockCurrent adds a blocking clause, which rules out every world with the same order and truth values as the
// candidate.
func (s *Scenarios) blockCurrent() {
	solver := s.candidate.solver
	alike := s.currentOrder()
	for _, predicate := range s.predicates {
		if !predicate.Holds(solver.Value) {
			predicate = tcsp.Not(predicate)
		}
		alike = append(alike, predicate)
	}
	solver.Require(tcsp.Not(tcsp.All(alike...)), label{})
}

// currentOrder returns conditions that hold exactly when the unknowns and endpoints are ordered as in the candidate.
func (s *Scenarios) currentOrder() (conditions []tcsp.Condition) {
	c := s.candidate
	keepOrder := func(a, b endpoint) {
		if a.value() < b.value() {
			conditions = append(conditions, c.before(a, b))
		} else {
			conditions = append(conditions, c.notAfter(a, b), c.notAfter(b, a))
		}
	}

	byValue := func(a, b *unknown) int { return cmp.Compare(a.value, b.value) }
	sorted := slices.SortedStableFunc(slices.Values(s.unknowns), byValue)
	for i, u := range sorted {
		if i > 0 {
			keepOrder(endpoint{unknown: sorted[i-1]}, endpoint{unknown: u})
		}
		next, _ := slices.BinarySearch(s.endpoints, u.value)
		if next > 0 {
			keepOrder(endpoint{fixed: s.endpoints[next-1]}, endpoint{unknown: u})
		}
		if next < len(s.endpoints) {
			keepOrder(endpoint{unknown: u}, endpoint{fixed: s.endpoints[next]})
		}
	}
	return conditions
}
