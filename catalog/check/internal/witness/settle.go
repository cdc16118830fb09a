package witness

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Change is what a transaction did to one database.
type Change struct {
	// Before is the schema in Base, or nil if the database is new. After is the schema with Writes applied.
	Before, After *schema.Database
	// Base is the state to which the change applies.
	Base   storage.Reader
	Writes *storage.Buffer
	// Seen is the transaction's own snapshot, and SeenIn the schema there. Both are nil if nothing has committed since.
	Seen   storage.Reader
	SeenIn *schema.Database
	// OnlyInserts promises that Base has none of the rows in Writes, which saves a lookup for each.
	OnlyInserts bool
	// Unload, if it is set, is called with the entries so far while a table's part of the witness is rebuilt. It may
	// move them into Base, and reports whether it did. That bounds the memory of a backfill.
	Unload func(entries *storage.Buffer) (bool, error)
}

// Method is how much work it took to find a world. A greater one took more.
type Method int

// The methods.
const (
	// Unneeded means that no row with a period, a TIMEPOINT or a TIMEFACT changed.
	Unneeded Method = iota
	// BySeek means that every row fitted into the witness as it was.
	BySeek
	// ByPropagation means that unknowns got values, and no choice had to be taken back.
	ByPropagation
	// BySearch means that the solver had to backtrack.
	BySearch
)

// ErrVanished means that a change mentions an unknown that its snapshot had, and that another commit has since resolved
// or removed. To go on would silently make a new unknown of the same name.
var ErrVanished = errors.New("an unknown has vanished")

// Settle finds a world for a change. If there is none, the error is a [*Violation].
func Settle(ctx *sql.Context, change Change, budget *Budget) (*World, error) {
	c := newCandidate(ctx, change.After, storage.Overlay{Base: change.Base, Writes: change.Writes})
	if change.Before != nil && change.Before != change.After {
		isKept := func(table *schema.Table) bool { return hasEntriesOf(change.After, table) }
		c.formerTables = slices.DeleteFunc(slices.Clone(change.Before.Temporal), isKept)
	}
	if err := c.settle(change, budget); err != nil {
		if violation, refused := errors.AsType[*Violation](err); refused {
			violation.change = new(change)
		}
		return nil, err
	}
	return &World{Method: c.method, Entries: &c.entries, database: change.After, view: c.view}, nil
}

func (c *candidate) settle(change Change, budget *Budget) error {
	if err := c.applyRows(change); err != nil {
		return err
	}
	if err := c.requireNoneVanished(change); err != nil {
		return err
	}
	if err := c.eachChecker(func(kind checker) error { return kind.checkChange(change) }); err != nil {
		return err
	}
	if c.solver == nil {
		return nil
	}
	return c.search(budget)
}

// requireNoneVanished returns [ErrVanished] if an unknown that seems new existed in the transaction's snapshot.
func (c *candidate) requireNoneVanished(change Change) error {
	if change.Seen == nil {
		return nil
	}
	for name, u := range c.unknowns {
		if !u.isNew {
			continue
		}
		if _, existed, err := storedValue(change.Seen, change.SeenIn.Temporal, name); existed || err != nil {
			return cmp.Or(err, ErrVanished)
		}
	}
	return nil
}

// search moves unknowns until all constraints hold, and records their new values.
func (c *candidate) search(budget *Budget) error {
	var found bool
	var conflict []Reason
	err := budget.spend(c.ctx, func(ctx context.Context) (err error) {
		if err := c.assertNetwork(ctx); err != nil {
			return err
		}
		found, err = c.solver.Solve(ctx)
		if !found && err == nil {
			conflict = c.conflictReasons(ctx)
		}
		return err
	})
	if err != nil {
		return err
	}

	if !found {
		return NewViolation(c.minimizeIfCheap(conflict, budget))
	}
	c.method = ByPropagation
	if c.solver.Backtracks() > 0 {
		c.method = BySearch
	}

	for _, u := range c.variables {
		if u.value != u.recorded {
			c.updateMentions(u)
		}
	}
	return nil
}

// minimizeIfCheap removes the needless rows from a conflict, provided that it is small and took little search.
func (c *candidate) minimizeIfCheap(conflict []Reason, budget *Budget) []Reason {
	const maxReasons, maxBacktracks = 30, 10
	if len(conflict) > maxReasons || c.solver.Backtracks() > maxBacktracks {
		return conflict
	}
	minimal, err := (&SubsetSolver{candidate: c, budget: budget}).Minimize(conflict)
	if err != nil {
		return conflict // The refusal stands, and only names more rows.
	}
	return minimal
}

// applyRows removes the old versions of rows from the witness, and inserts the new ones. A row that does not fit is
// left pending for the search.
func (c *candidate) applyRows(change Change) error {
	unaffected := map[string]bool{}
	for _, table := range change.After.Temporal {
		if hasEntriesOf(change.Before, table) && !change.OnlyInserts {
			if err := c.removeOldVersions(table, change, unaffected); err != nil {
				return err
			}
		}
	}

	for _, table := range change.After.Temporal {
		if err := c.insertNewVersions(table, change, unaffected); err != nil {
			return err
		}
	}
	return c.insertWaiting()
}

// hasEntriesOf reports whether a revision of a database uses the same mentions and timelines as a table. It does not if
// the table is new, dropped or rebuilt.
func hasEntriesOf(database *schema.Database, table *schema.Table) bool {
	sameEntries := func(other *schema.Table) bool { return other.Mentions == table.Mentions }
	return database != nil && slices.ContainsFunc(database.Temporal, sameEntries)
}

// removeOldVersions removes the entries of the rows that a change overwrote. Where the new version would have the same
// entries it leaves them, and notes the row in unaffected.
func (c *candidate) removeOldVersions(table *schema.Table, change Change, unaffected map[string]bool) error {
	return c.eachEncodedRow(change.Writes, table, func(key, value []byte) error {
		c.method = max(c.method, BySeek)
		old, err := table.Row(c.ctx, change.Base, schema.Suffix(key))
		if old == nil || err != nil {
			return err
		}
		if value != nil {
			if same, err := c.sameTemporalCells(table, old, value); same || err != nil {
				unaffected[string(key)] = true
				return err
			}
		}
		return c.removeOldVersion(table, schema.Suffix(key), old)
	})
}

func (c *candidate) removeOldVersion(table *schema.Table, key []byte, cells sql.Row) error {
	old, err := c.newUnfilteredRow(table, key, cells)
	if err != nil {
		return err
	}
	for i := range old.slots {
		c.removeEntry(membership{old, &old.slots[i]}, old.slots[i].entryKey(old))
	}
	for _, u := range old.unknowns {
		c.eraseMention(u, old)
	}
	return nil
}

// insertNewVersions inserts the rows that a change wrote to a table, or all its rows if it was rebuilt.
func (c *candidate) insertNewVersions(table *schema.Table, change Change, unaffected map[string]bool) error {
	var source storage.Scanner = change.Writes
	rebuilds := !hasEntriesOf(change.Before, table)
	if rebuilds {
		source = c.view.Base
	}

	return c.eachEncodedRow(source, table, func(key, value []byte) error {
		if value == nil || unaffected[string(key)] {
			return nil
		}
		c.method = max(c.method, BySeek)
		cells, err := table.Decode(c.ctx, value)
		if err != nil {
			return err
		}
		added, err := c.newRow(table, bytes.Clone(schema.Suffix(key)), cells)
		if err != nil {
			return err
		}
		if err := c.insert(added); err != nil || !rebuilds || change.Unload == nil {
			return err
		}
		unloaded, err := change.Unload(&c.entries)
		if unloaded && c.waiting == nil && len(c.rows) == 0 {
			clear(c.unknowns) // No loaded row refers to one, and their mentions hold their values.
		}
		return err
	})
}

// sameTemporalCells reports whether two versions of a row agree on every cell that its entries depend on.
func (c *candidate) sameTemporalCells(table *schema.Table, old sql.Row, encoded []byte) (bool, error) {
	current, err := table.Decode(c.ctx, encoded)
	if err != nil {
		return false, err
	}

	positions, err := table.TemporalColumns()
	if err != nil {
		return false, err
	}
	var versions [2][]byte
	for i, cells := range []sql.Row{old, current} {
		picked := make(sql.Row, len(positions))
		for j, position := range positions {
			picked[j] = cells[position]
		}
		versions[i], err = codec.EncodeRow(c.ctx, picked)
		if err != nil {
			return false, err
		}
	}
	return bytes.Equal(versions[0], versions[1]), nil
}
