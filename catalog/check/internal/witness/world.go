package witness

import (
	"cmp"
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// World is a state of a database together with a true witness. Every question starts from one.
//
// A method that takes a test of tables reveals only the unknowns of the tables that pass it. Callers use that to apply
// the user's privileges.
type World struct {
	Method Method
	// Entries are the writes that bring the stored witness up to date.
	Entries *storage.Buffer

	database *schema.Database
	view     storage.Reader
	// lastQuestion has a solver that may serve the next question too.
	lastQuestion *Question
	// scenarioMoves holds the values in which the scenario differs from the witness. It is nil until it is needed.
	scenarioMoves map[string]int64
}

func (w *World) newCandidate(ctx *sql.Context) *candidate {
	return newCandidate(ctx, w.database, w.view)
}

// WitnessValue returns where the witness puts an unknown that some row mentions.
func (w *World) WitnessValue(name string) (int64, error) {
	value, _, err := storedValue(w.view, w.database.Temporal, name)
	return value, err
}

// Mentions reports whether one of the tables that pass the test mentions an unknown.
func (w *World) Mentions(name string, test func(*schema.Table) bool) (bool, error) {
	tables := slices.DeleteFunc(slices.Clone(w.database.Temporal), func(t *schema.Table) bool { return !test(t) })
	_, found, err := storedValue(w.view, tables, name)
	return found, err
}

// NextUnknown returns the first name after the given one in the tables that pass the test, or "" if there is none. Pass
// "?" to get the first name of all.
func (w *World) NextUnknown(after string, test func(*schema.Table) bool) (next string, err error) {
	for _, table := range w.database.Temporal {
		if !test(table) {
			continue
		}
		rest := storage.Span{Start: MentionsSpan(table, after).End, End: outOfRangePrefix(table)}
		key, _, err := storage.First(w.view, rest, storage.Ascending)
		if err != nil {
			return "", err
		}
		if key == nil {
			continue
		}
		if name, _ := splitMentionKey(key); next == "" || name < next {
			next = name
		}
	}
	return next, nil
}

// Why explains a condition that holds in every world. It returns a minimal set of rows that together force the
// condition, or nil if it fails in some world. The condition's unknowns must exist.
func (w *World) Why(ctx *sql.Context, certain timefact.Condition, names []string, budget *Budget) (*Violation, error) {
	c := w.newCandidate(ctx)
	for _, name := range names {
		if _, err := c.unknown(name); err != nil {
			return nil, err
		}
	}

	negation := func() tcsp.Condition { return tcsp.Not(certain.Over(c.pointNamed)) }
	c.startSolver()
	c.solver.Require(negation(), label{})
	var conflict []Reason
	err := budget.spend(ctx, func(ctx context.Context) error {
		found, err := c.solver.Solve(ctx)
		if !found && err == nil {
			conflict = c.conflictReasons(ctx)
		}
		return err
	})

	if len(conflict) == 0 || err != nil {
		return nil, err
	}
	conflict, err = (&SubsetSolver{candidate: c, budget: budget, assumption: negation}).Minimize(conflict)
	return NewViolation(conflict), err
}

// eachStoredRow visits the rows of the tables that may mention unknowns and pass the test. It loads those that do
// mention one.
func (c *candidate) eachStoredRow(ctx context.Context, test func(*schema.Table) bool, visit func(*Row) error) error {
	for _, table := range c.database.Temporal {
		if !table.MayMention() || !test(table) {
			continue
		}
		err := c.eachEncodedRow(c.view.Base, table, func(key, value []byte) error {
			cells, err := table.Decode(c.ctx, value)
			if err != nil {
				return err
			}
			var r *Row
			rowKey := slices.Clone(schema.Suffix(key))
			if table.Unknowns(cells) == nil {
				r, err = c.newUnfilteredRow(table, rowKey, cells)
			} else {
				r, err = c.loadRow(table, rowKey)
			}
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			return visit(r)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
