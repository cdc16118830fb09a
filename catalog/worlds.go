package catalog

import (
	"errors"
	"iter"
	"math"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

const (
	solveTimeout        = "meanwhile_solve_timeout"
	defaultSolveTimeout = 10 * time.Second
)

// Variables returns the system variables that the catalog reads.
func Variables() []sql.SystemVariable {
	return []sql.SystemVariable{&sql.MysqlSystemVariable{
		Name: solveTimeout, Scope: sql.GetMysqlScope(sql.SystemVariableScope_Both), Dynamic: true,
		Type: types.NewSystemIntType(solveTimeout, 1, math.MaxInt32, false), Default: defaultSolveTimeout.Milliseconds(),
	}, &sql.MysqlSystemVariable{
		Name: datalogDepth, Scope: sql.GetMysqlScope(sql.SystemVariableScope_Both), Dynamic: true,
		Type: types.NewSystemIntType(datalogDepth, 1, datalog.MaxDepth, false), Default: int64(datalog.DefaultDepth),
	}, timeZoneVariable()}
}

func (tx *Tx) solverBudget(ctx *sql.Context) *check.Budget {
	if tx.budget == nil {
		tx.budget = &check.Budget{Limit: defaultSolveTimeout, Meter: &tx.store.solver}
		value, _ := ctx.GetSessionVariable(ctx, solveTimeout) // Without the variable, the default stands.
		if milliseconds, set := value.(int64); set {
			tx.budget.Limit = time.Duration(milliseconds) * time.Millisecond
		}
	}
	return tx.budget
}

// Worlds is the possible worlds of one database, at one read point.
type Worlds struct {
	tx       *Tx
	database string
	writes   *storage.Buffer
	world    *check.World
	// cached says that later statements may use it.
	cached bool
}

// Worlds fails, as a commit would, if the transaction's writes leave the database no world.
func (p ReadPoint) Worlds(ctx *sql.Context, database string) (*Worlds, error) {
	p, err := p.fixed(ctx)
	if err != nil {
		return nil, err
	}
	tx, name := p.tx, strings.ToLower(database)
	cached := fastpath.Enabled(ctx)
	for _, known := range tx.worlds {
		if known.database == name && known.cached == cached && known.writes.Same(p.writes) {
			return known, nil
		}
	}
	change, err := p.change(name)
	if err != nil {
		return nil, err
	}
	world, err := check.Settle(ctx, change, tx.solverBudget(ctx))
	if violation, refused := errors.AsType[*check.Violation](err); refused {
		return nil, violation.Explain(ctx, tx.may(ctx, sql.PrivilegeType_Select))
	} else if err != nil {
		return nil, err
	}
	// Two are kept: a statement's own, and its triggers' latest.
	worlds := &Worlds{tx: tx, database: name, writes: p.writes, world: world, cached: cached}
	tx.worlds = append(tx.worlds[max(0, len(tx.worlds)-1):], worlds)
	return worlds, nil
}

// change describes what the transaction had done to a database by a fixed point.
func (p ReadPoint) change(database string) (change check.Change, err error) {
	if database == "" {
		return change, sqlerr.NoDatabase.New("No database selected: unknowns belong to a database")
	}
	p.tx.touched = true
	change = check.Change{Base: p.tx.draft.over(p.tx.snapshot), Writes: p.writes}
	if change.After, err = p.tx.existingDatabase(database); err == nil {
		change.Before, err = p.tx.committedDatabase(strings.ToLower(database))
	}
	return change, err
}

// Budget is the time that the running statement has left for the solver.
func (w *Worlds) Budget(ctx *sql.Context) *check.Budget { return w.tx.solverBudget(ctx) }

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
	return w.world.Scenarios(ctx, w.tx.may(ctx, sql.PrivilegeType_Select), w.Budget(ctx))
}

// Tightened lists what an algorithm derives about the unknowns that the user may ask about.
func (w *Worlds) Tightened(ctx *sql.Context, algorithm check.Algorithm) (iter.Seq[check.Tightened], error) {
	return w.world.Tightened(ctx, algorithm, w.tx.may(ctx, sql.PrivilegeType_Select), w.Budget(ctx))
}

func (w *Worlds) requireVisible(ctx *sql.Context, name string) error {
	visible, err := w.world.Mentions(name, w.tx.may(ctx, sql.PrivilegeType_Select))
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
	return w.world.NextUnknown(after, w.tx.may(ctx, sql.PrivilegeType_Select))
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
	found, err := tx.database(database)
	if found == nil {
		return timepoint.Unstated, err
	}
	return found.Unit, nil
}
