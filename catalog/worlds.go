package catalog

import (
	"errors"
	"iter"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
)

// Worlds is the possible worlds of one database, at one read point.
type Worlds struct {
	tx       *Tx
	database string
	point    txn.ReadPoint
	world    *check.World
	// cached says that later statements may use it.
	cached bool
}

// Worlds fails, as a commit would, if the transaction's writes leave the database no world.
func (p ReadPoint) Worlds(ctx *sql.Context, database string) (*Worlds, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	tx, name := p.tx, strings.ToLower(database)
	cached := fastpath.Enabled(ctx)
	for _, known := range tx.worlds {
		if known.database == name && known.cached == cached && known.point.Same(p.state) {
			return known, nil
		}
	}
	change, err := p.state.Change(name)
	if err != nil {
		return nil, err
	}
	world, err := check.Settle(ctx, change, tx.core.SolverBudget(ctx))
	if violation, refused := errors.AsType[*check.Violation](err); refused {
		return nil, violation.Explain(ctx, tx.core.Readable(ctx))
	} else if err != nil {
		return nil, err
	}
	// Two are kept: a statement's own, and its triggers' latest.
	worlds := &Worlds{tx: tx, database: name, point: p.state, world: world, cached: cached}
	tx.worlds = append(tx.worlds[max(0, len(tx.worlds)-1):], worlds)
	return worlds, nil
}

// Budget is the time that the running statement has left for the solver.
func (w *Worlds) Budget(ctx *sql.Context) *check.Budget { return w.tx.core.SolverBudget(ctx) }

// Ask prepares a question about unknowns, each of which a table that the user may read must mention.
func (w *Worlds) Ask(ctx *sql.Context, names []string) (*check.Question, error) {
	for _, name := range names {
		if err := w.requireVisible(ctx, name); err != nil {
			return nil, err
		}
	}
	return w.world.Ask(ctx, names)
}

// ScenarioValue returns where an unknown lies in one world, which is the same for all.
func (w *Worlds) ScenarioValue(ctx *sql.Context, name string) (int64, error) {
	if err := w.requireVisible(ctx, name); err != nil {
		return 0, err
	}
	return w.world.ScenarioValue(ctx, name, w.Budget(ctx))
}

// Scenarios prepares a list of the worlds that differ in what the user may read.
func (w *Worlds) Scenarios(ctx *sql.Context) (*check.Scenarios, error) {
	return w.world.Scenarios(ctx, w.tx.core.Readable(ctx), w.Budget(ctx))
}

// Tightened lists what an algorithm derives about the unknowns that the user may ask about.
func (w *Worlds) Tightened(ctx *sql.Context, algorithm check.Algorithm) (iter.Seq[check.Tightened], error) {
	return w.world.Tightened(ctx, algorithm, w.tx.core.Readable(ctx), w.Budget(ctx))
}

func (w *Worlds) requireVisible(ctx *sql.Context, name string) error {
	visible, err := w.world.Mentions(name, w.tx.core.Readable(ctx))
	if !visible && err == nil {
		return noSuchUnknown(name, w.database)
	}
	return err
}

func noSuchUnknown(name, database string) error {
	return sqlerr.BadArgument.New("There is no unknown '%s' in database '%s': SELECT * FROM UNKNOWNS() lists those that rows mention", name, database)
}

// NextUnknown returns the first name after the given one that the user may ask about, or "". The first
// of all follows [timepoint.Fresh].
func (w *Worlds) NextUnknown(ctx *sql.Context, after string) (string, error) {
	return w.world.NextUnknown(after, w.tx.core.Readable(ctx))
}

// UnitOf returns the unit of a database's TIMEPOINT and TIMEFACT columns. It is Unstated if there are none.
func UnitOf(ctx *sql.Context, database string) (timepoint.Unit, error) {
	if _, ours := ctx.Session.(Session); !ours || database == "" {
		return timepoint.Unstated, nil
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return timepoint.Unstated, err
	}
	found, err := tx.core.Database(database)
	if found == nil {
		return timepoint.Unstated, err
	}
	return found.Unit, nil
}
