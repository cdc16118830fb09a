package query

import (
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
)

// Source is the state of a transaction that a statement reads.
type Source struct {
	point txn.ReadPoint
	cache *Cache
}

// At returns the source for a point of an open transaction. cache must be that transaction's.
func At(point txn.ReadPoint, cache *Cache) Source { return Source{point: point, cache: cache} }

// Cache keeps a transaction's latest Worlds, because making one checks all of its writes. The zero value is empty.
type Cache struct {
	// recent holds at most two: that of a statement, and the latest of its triggers.
	recent []*Worlds
}

// EndStatement forgets what the next statement must not reuse.
func (c *Cache) EndStatement() {
	c.recent = slices.DeleteFunc(c.recent, func(w *Worlds) bool { return !w.reusable })
}

func (c *Cache) find(database string, point txn.ReadPoint, reusable bool) *Worlds {
	for _, worlds := range c.recent {
		if worlds.database == database && worlds.reusable == reusable && worlds.point.Same(point) {
			return worlds
		}
	}
	return nil
}

func (c *Cache) add(worlds *Worlds) { c.recent = append(c.recent[max(0, len(c.recent)-1):], worlds) }

// Worlds is the possible worlds of one database, at one read point.
type Worlds struct {
	point txn.ReadPoint
	// database is its name in lower case.
	database string
	// world has a witness that holds for the transaction's own writes too.
	world *check.World
	// reusable says that later statements may use it. That is a fast path, and so can be turned off.
	reusable bool
}

// Worlds returns the possible worlds of a database. It fails, as a commit would, if the transaction's writes leave
// none.
func (s Source) Worlds(ctx *sql.Context, database string) (*Worlds, error) {
	name, reusable := strings.ToLower(database), fastpath.Enabled(ctx)
	if cached := s.cache.find(name, s.point, reusable); cached != nil {
		return cached, nil
	}

	change, err := s.point.Change(name)
	if err != nil {
		return nil, err
	}
	tx := s.point.Tx()
	world, err := check.Settle(ctx, change, tx.SolverBudget(ctx))
	if violation, refused := errors.AsType[*check.Violation](err); refused {
		return nil, violation.Explain(ctx, tx.Readable(ctx))
	}
	if err != nil {
		return nil, err
	}

	worlds := &Worlds{point: s.point, database: name, world: world, reusable: reusable}
	s.cache.add(worlds)
	return worlds, nil
}

// Budget returns the time that the running statement has left for the solver.
func (w *Worlds) Budget(ctx *sql.Context) *check.Budget { return w.point.Tx().SolverBudget(ctx) }

// Ask prepares a question about some unknowns. Each must be mentioned in a table that the user may read.
func (w *Worlds) Ask(ctx *sql.Context, names []string) (*check.Question, error) {
	if err := w.requireVisible(ctx, names...); err != nil {
		return nil, err
	}
	return w.world.Ask(ctx, names)
}

// ScenarioValue returns an unknown's value in one world. All calls use the same world.
func (w *Worlds) ScenarioValue(ctx *sql.Context, name string) (int64, error) {
	if err := w.requireVisible(ctx, name); err != nil {
		return 0, err
	}
	return w.world.ScenarioValue(ctx, name, w.Budget(ctx))
}

// Scenarios prepares a list of the worlds that differ in what the user may read.
func (w *Worlds) Scenarios(ctx *sql.Context) (*check.Scenarios, error) {
	return w.world.Scenarios(ctx, w.point.Tx().Readable(ctx), w.Budget(ctx))
}

// Tightened lists what an algorithm derives about the unknowns that the user may ask about.
func (w *Worlds) Tightened(ctx *sql.Context, algorithm check.Algorithm) (iter.Seq[check.Tightened], error) {
	return w.world.Tightened(ctx, algorithm, w.point.Tx().Readable(ctx), w.Budget(ctx))
}

// Why lists rows that together make a condition certain, and of which each is needed for that. It lists none if the
// condition is not certain. names are the unknowns in the condition.
func (w *Worlds) Why(ctx *sql.Context, condition timefact.Condition, names []string) ([]Finding, error) {
	if err := w.requireVisible(ctx, names...); err != nil {
		return nil, err
	}
	rows, err := w.world.Why(ctx, condition, names, w.Budget(ctx))
	if rows == nil || err != nil {
		return nil, err
	}
	return findingsOf(ctx, w.point.Tx(), rows, nil), nil
}

// NextUnknown returns the first name after the given one that the user may ask about, or "" if there is none. To get
// the first of all, pass [timepoint.Fresh].
func (w *Worlds) NextUnknown(ctx *sql.Context, after string) (string, error) {
	return w.world.NextUnknown(after, w.point.Tx().Readable(ctx))
}

// requireVisible fails unless each unknown is mentioned in a table that the user may read.
func (w *Worlds) requireVisible(ctx *sql.Context, names ...string) error {
	for _, name := range names {
		visible, err := w.world.Mentions(name, w.point.Tx().Readable(ctx))
		if err != nil {
			return err
		}
		if !visible {
			return noSuchUnknown(name, w.database)
		}
	}
	return nil
}

func noSuchUnknown(name, database string) error {
	return sqlerr.BadArgument.New("There is no unknown '%s' in database '%s': "+
		"SELECT * FROM UNKNOWNS() lists those that rows mention", name, database)
}
