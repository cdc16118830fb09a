package check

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

var firstShown = timepoint.FromTime(time.Date(1, 1, 1, 0, 0, 0, 0, time.UTC))

// shownLimits returns the instants between which a scenario lies if it can: those that every client takes as dates.
func shownLimits(unit timepoint.Unit) (first, last int64) {
	if first, last = unit.Limits(); unit != timepoint.Integer {
		first = unit.Count(firstShown)
	}
	return first, last
}

func (r *repair) shown(p tcsp.Point) tcsp.Condition {
	first, last := shownLimits(r.database.Unit)
	return tcsp.All(tcsp.AtMost(tcsp.Origin, p, -first), tcsp.AtMost(p, tcsp.Origin, last))
}

// ScenarioValue returns the value of an unknown, which must exist, in one and the same world: the witness,
// with its strays brought within the years 1 to 9999 if some world has all its unknowns there.
func (w *World) ScenarioValue(ctx *sql.Context, name string, budget *Budget) (value int64, err error) {
	if w.confined == nil {
		if w.confined, err = w.confine(ctx, budget); err != nil {
			return 0, err
		}
	}
	value, moved := w.confined[name]
	if !moved {
		value, _, err = lookUp(w.view, w.database.Temporal, name)
	}
	return value, err
}

// confine returns the values that must take the place of the witness's.
func (w *World) confine(ctx *sql.Context, budget *Budget) (map[string]int64, error) {
	r := newRepair(ctx, w.database, w.view)
	r.confined = true
	values := map[string]int64{}
	err := budget.spend(ctx, func(ctx context.Context) error {
		for _, table := range w.database.Temporal {
			err := storage.Each(w.view, storage.PrefixSpan(table.Mentions.Key([]byte{strayMark})), storage.Ascending, func(key, _ []byte) (bool, error) {
				name, _ := splitMentionKey(key)
				stray, err := r.unknown(name)
				r.point(stray)
				return true, cmp.Or(err, ctx.Err())
			})
			if err != nil {
				return err
			}
		}
		if r.solver == nil {
			return nil
		}
		found, err := r.solver.Solve(ctx)
		for i := 0; found && i < len(r.solving); i++ {
			values[r.solving[i].name] = r.solving[i].value
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// Scenarios lists worlds, each of which orders the unknowns and known endpoints, or decides the predicates of
// the facts, as none before it did.
type Scenarios struct {
	// Names are those of the unknowns, in order.
	Names []string

	repair     *repair
	unknowns   []*unknown
	endpoints  []int64
	predicates []tcsp.Condition
	// shown keeps the unknowns within the years 1 to 9999, until no such scenario is left.
	shown []tcsp.Condition
}

// Scenarios tells worlds apart by the rows of the tables that pass the test.
func (w *World) Scenarios(ctx *sql.Context, test func(*schema.Table) bool, budget *Budget) (*Scenarios, error) {
	r := newRepair(ctx, w.database, w.view)
	r.startSolver()
	s := &Scenarios{repair: r}
	if err := budget.spend(ctx, func(ctx context.Context) error { return r.eachStoredRow(ctx, test, s.add) }); err != nil {
		return nil, err
	}
	slices.Sort(s.Names)
	slices.Sort(s.endpoints)
	s.Names, s.endpoints = slices.Compact(s.Names), slices.Compact(s.endpoints)
	for _, name := range s.Names {
		s.unknowns, s.shown = append(s.unknowns, r.unknowns[name]), append(s.shown, r.shown(r.pointNamed(name)))
	}
	return s, nil
}

// eachStoredRow visits the rows of the tables that may mention unknowns and pass the test. Those that do
// mention one are loaded.
func (r *repair) eachStoredRow(ctx context.Context, test func(*schema.Table) bool, visit func(*row) error) error {
	for _, table := range r.database.Temporal {
		if len(table.Holders) == 0 || !test(table) {
			continue
		}
		err := r.eachRow(r.view.Base, table, func(key, value []byte) error {
			cells, err := table.Decode(r.ctx, value)
			if err != nil {
				return err
			}
			var stored *row
			if key = slices.Clone(schema.Suffix(key)); table.Unknowns(cells) == nil {
				stored, err = r.describe(table, key, cells)
			} else {
				stored, err = r.load(table, key)
			}
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			return visit(stored)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Scenarios) add(stored *row) error {
	for _, u := range stored.mentions {
		s.Names = append(s.Names, u.name)
	}
	for _, e := range []endpoint{stored.start, stored.end} {
		if stored.table.HasTimepointPeriod() && e.unknown == nil && finite(e.fixed) {
			s.endpoints = append(s.endpoints, e.fixed)
		}
	}
	for _, stated := range stored.facts {
		for predicate := range stated.Predicates() {
			s.predicates = append(s.predicates, predicate.Over(s.repair.pointNamed))
		}
	}
	return nil
}

// Next returns the value of each name in another scenario, or nil if there is none.
func (s *Scenarios) Next(ctx *sql.Context, budget *Budget) (values []int64, err error) {
	r, found := s.repair, false
	r.ctx, r.rounds = ctx, 0
	err = budget.spend(ctx, func(ctx context.Context) (err error) {
		if found, err = r.solver.Solve(ctx, s.shown...); !found && err == nil {
			s.shown = nil
			found, err = r.solver.Solve(ctx)
		}
		return err
	})
	if !found || err != nil {
		return nil, err
	}
	for _, u := range s.unknowns {
		values = append(values, u.value)
	}
	same := s.order()
	for _, predicate := range s.predicates {
		if !predicate.Holds(r.solver.Value) {
			predicate = tcsp.Not(predicate)
		}
		same = append(same, predicate)
	}
	r.solver.Require(tcsp.Not(tcsp.All(same...)), reason{})
	return values, nil
}

// order returns conditions that hold just where the unknowns and endpoints lie in the order of the candidate world.
func (s *Scenarios) order() (same []tcsp.Condition) {
	sorted := slices.SortedStableFunc(slices.Values(s.unknowns), func(a, b *unknown) int { return cmp.Compare(a.value, b.value) })
	follows := func(a, b endpoint) {
		if a.value() < b.value() {
			same = append(same, s.repair.precedes(a, b, 1))
		} else {
			same = append(same, s.repair.precedes(a, b, 0), s.repair.precedes(b, a, 0))
		}
	}
	for i, u := range sorted {
		if i > 0 {
			follows(endpoint{unknown: sorted[i-1]}, endpoint{unknown: u})
		}
		next, _ := slices.BinarySearch(s.endpoints, u.value)
		if next > 0 {
			follows(endpoint{fixed: s.endpoints[next-1]}, endpoint{unknown: u})
		}
		if next < len(s.endpoints) {
			follows(endpoint{unknown: u}, endpoint{fixed: s.endpoints[next]})
		}
	}
	return same
}
