package witness

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// candidate is a world that is not yet verified. It is the stored witness, plus the rows and unknowns that have been
// loaded and perhaps moved.
type candidate struct {
	ctx      *sql.Context
	database *schema.Database
	// formerTables are the tables that the change rebuilt or dropped. Their mentions serve only as first values.
	formerTables []*schema.Table
	// entries are the changes to the stored witness, and view reads them on top of the rows and that witness.
	entries storage.Buffer
	view    storage.Overlay
	method  Method
	// checkers has one member for each kind of constraint.
	checkers []checker

	unknowns map[string]*unknown
	// rows holds the loaded rows by their stored keys.
	rows map[string]*Row
	// pending rows must be checked again in the next candidate.
	pending []*Row
	insertion

	// solver is nil until a constraint objects or a question is asked.
	solver *tcsp.Solver[label]
	// variables lists the unknowns in the solver, in the order of their points. anticipated counts the leading ones
	// whose rows have had their clauses asserted in advance.
	variables   []*unknown
	anticipated int
	// rounds counts the candidates that have failed.
	rounds int
	// searchStarted is set once the solver has proposed a candidate.
	searchStarted bool
	// withinCalendar keeps every variable within the years that a client can show.
	withinCalendar bool
}

// newCandidate returns a candidate that equals the witness in base, with a checker for the enforced constraints of each
// kind.
func newCandidate(ctx *sql.Context, database *schema.Database, base storage.Reader) *candidate {
	c := newUncheckedCandidate(ctx, database, base)
	c.checkers = make([]checker, len(constraints))
	for i, kind := range constraints {
		c.checkers[i] = kind.newChecker(c)
	}
	return c
}

// newUncheckedCandidate returns a candidate without checkers.
func newUncheckedCandidate(ctx *sql.Context, database *schema.Database, base storage.Reader) *candidate {
	c := &candidate{ctx: ctx, database: database, unknowns: map[string]*unknown{}, rows: map[string]*Row{}}
	c.view = storage.Overlay{Base: base, Writes: &c.entries}
	return c
}

// eachChecker calls a function for the checker of each kind, and stops at the first error.
func (c *candidate) eachChecker(call func(checker) error) error {
	for _, kind := range c.checkers {
		if err := call(kind); err != nil {
			return err
		}
	}
	return nil
}

// checkAgainstAll checks a new or moved row against every kind of constraint.
func (c *candidate) checkAgainstAll(r *Row) error {
	return c.eachChecker(func(kind checker) error { return kind.checkRow(r) })
}

// assertOwnClauses has every constraint assert its clauses on a row that do not depend on where other rows lie.
func (c *candidate) assertOwnClauses(r *Row) error {
	return c.eachChecker(func(kind checker) error { return kind.assertRow(r) })
}

// markPending has a row checked again in the next candidate.
func (c *candidate) markPending(r *Row) {
	if !r.pending {
		r.pending = true
		c.pending = append(c.pending, r)
		c.keepRow(r)
	}
}

// addEntry puts a row into a timeline, at its place in the candidate.
func (c *candidate) addEntry(m membership) {
	m.slot.entry = m.slot.entryKey(m.Row)
	c.entries.Set(m.slot.entry, m.slot.entryValue(m.Row))
}

// removeEntries takes a row out of its timelines, and makes it pending.
func (c *candidate) removeEntries(r *Row) {
	for i := range r.slots {
		if s := &r.slots[i]; s.entry != nil {
			c.removeEntry(membership{r, s}, s.entry)
			s.entry = nil
		}
	}
	c.markPending(r)
}

func (c *candidate) removeEntry(m membership, entry []byte) {
	c.entries.Set(entry, nil)
	for _, kind := range c.checkers {
		kind.entryRemoved(m.slot, m.start.value(), m.end.value())
	}
}

// review is the solver's callback. It adopts the solver's values, and checks every row that they move against all
// constraints. The solver accepts the values if no clause is added.
func (c *candidate) review(ctx context.Context) error {
	c.searchStarted = true
	if err := c.adoptSolverValues(ctx); err != nil {
		return err
	}

	moved := c.pending
	c.pending = nil
	for _, r := range moved {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.pending = false
		if err := c.checkAgainstAll(r); err != nil {
			return err
		}
	}

	if err := c.eachChecker(checker.checkDeferred); err != nil || len(c.pending) == 0 {
		return err
	}
	c.rounds++
	return c.anticipate()
}

// adoptSolverValues moves the unknowns, and makes the rows that mention them pending.
func (c *candidate) adoptSolverValues(ctx context.Context) error {
	for _, u := range c.variables {
		value := c.solver.Value(u.point)
		if value == u.value {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.loadMentioningRows(u); err != nil {
			return err
		}
		for _, r := range u.rows {
			if r.start.unknown == u || r.end.unknown == u {
				c.removeEntries(r)
			} else {
				c.markPending(r)
			}
		}
		u.value = value
	}
	return nil
}

// setLazily sets an element of a map that may still be nil. Most commits never need the maps of a checker.
func setLazily[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}
