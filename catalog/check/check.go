// Package check proves that a transaction leaves a world, and answers questions about all worlds. It
// is not part of Meanwhile's Go API.
//
// One world, the witness, is stored beside the rows in two kinds of entries. A mention ties an unknown
// to a row, and holds the unknown's value. A timeline holds the rows of one temporal key, or of one side
// of a foreign key, by where their periods lie in the witness.
//
// [Settle] takes the entries of changed rows out, guesses values for new unknowns, and puts each row
// back if its facts hold and it overlaps nothing. That is one seek for each key. A row that does not
// fit brings its unknowns and its neighbours' to a solver, with each fact that failed and a clause for
// each pair that clashed. Each world that the solver proposes is tried in the same way, by moving the
// rows of the unknowns that moved, until all fit or the clauses contradict each other. Nothing derived
// is stored but the witness, so a deletion has nothing to take back. Only the deletion of a
// foreign key's parent can break the witness: the children in the stretch that it leaves are tried again.
//
// Nothing here is safe for concurrent use.
package check

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Change is what a transaction did to one database.
type Change struct {
	// Before is the schema in Base, and nil if the database is new. After includes Writes.
	Before, After *schema.Database
	Base          storage.Reader
	Writes        *storage.Buffer
	// Seen, unless Base is what the transaction read, is that and SeenIn its schema. An unknown that it has and Base lacks
	// was resolved or removed meanwhile, so to mention it is [ErrVanished].
	Seen   storage.Reader
	SeenIn *schema.Database
	// OnlyInserts promises that Base has none of the rows in Writes, which saves a look for each.
	OnlyInserts bool
	// Unload, if set, may move entries from a buffer into Base while a table is rebuilt, and says if it did.
	Unload func(entries *storage.Buffer) (bool, error)
}

// Method is how much it took to find a world. A greater one took more.
type Method int

// The methods.
const (
	// Unneeded means that no row with a period, a TIMEPOINT or a TIMEFACT changed.
	Unneeded Method = iota
	// BySeek means that every row fitted into the witness as it was.
	BySeek
	// ByPropagation means that unknowns got values, and no choice had to be taken back.
	ByPropagation
	BySearch
)

// Settle finds a world for a change. If there is none, the error is a [*Violation].
func Settle(ctx *sql.Context, change Change, budget *Budget) (*World, error) {
	r := newRepair(ctx, change.After, storage.Overlay{Base: change.Base, Writes: change.Writes})
	if change.Before != nil && change.Before != change.After {
		r.formerTables = slices.DeleteFunc(slices.Clone(change.Before.Temporal), func(t *schema.Table) bool { return keeps(change.After, t) })
	}
	err := r.enterChange(change)
	if err == nil && change.Seen != nil {
		err = r.requireNoneVanished(change)
	}
	for _, try := range []func(Change) error{r.recheckChildren, func(Change) error { return r.tryCoverage() }, r.applyRules} {
		if err == nil {
			err = try(change)
		}
	}
	if err == nil {
		err = r.solve(budget)
	}
	if violation, refused := errors.AsType[*Violation](err); refused {
		err = cmp.Or(violation.blame(change), err)
	}
	if err != nil {
		return nil, err
	}
	return &World{Method: r.method, Entries: &r.entries, database: change.After, view: r.view}, nil
}

// ErrVanished means that a change mentions an unknown which another commit has done away with.
var ErrVanished = errors.New("an unknown has vanished")

func (r *repair) requireNoneVanished(change Change) error {
	for name, u := range r.unknowns {
		if !u.guessed {
			continue
		} else if _, seen, err := lookUp(change.Seen, change.SeenIn.Temporal, name); seen || err != nil {
			return cmp.Or(err, ErrVanished)
		}
	}
	return nil
}

// enterChange takes the old versions of rows out of the witness, and puts in the new ones as far as they fit.
func (r *repair) enterChange(change Change) error {
	unchanged := map[string]bool{}
	for _, table := range change.After.Temporal {
		if keeps(change.Before, table) && !change.OnlyInserts {
			if err := r.retractChanged(table, change, unchanged); err != nil {
				return err
			}
		}
	}
	for _, table := range change.After.Temporal {
		if err := r.admitChanged(table, change, unchanged); err != nil {
			return err
		}
	}
	return r.admitWaiting()
}

// keeps reports whether a table's mentions and timelines are in use in a revision of its database.
func keeps(database *schema.Database, table *schema.Table) bool {
	return database != nil && slices.ContainsFunc(database.Temporal, func(t *schema.Table) bool { return t.Mentions == table.Mentions })
}

// retractChanged removes the entries of the old versions of rows, except where the new version would
// have the same: those it notes in unchanged.
func (r *repair) retractChanged(table *schema.Table, change Change, unchanged map[string]bool) error {
	return r.eachRow(change.Writes, table, func(key, value []byte) error {
		r.method = max(r.method, BySeek)
		old, err := table.Row(r.ctx, change.Base, schema.Suffix(key))
		if old == nil || err != nil {
			return err
		}
		if value != nil {
			if same, err := r.sameFootprint(table, old, value); same || err != nil {
				unchanged[string(key)] = true
				return err
			}
		}
		return r.retract(table, schema.Suffix(key), old)
	})
}

func (r *repair) admitChanged(table *schema.Table, change Change, unchanged map[string]bool) error {
	var source storage.Scanner = change.Writes
	rebuilds := !keeps(change.Before, table)
	if rebuilds {
		source = r.view.Base
	}
	return r.eachRow(source, table, func(key, value []byte) error {
		if value == nil || unchanged[string(key)] {
			return nil
		}
		r.method = max(r.method, BySeek)
		cells, err := table.Decode(r.ctx, value)
		if err != nil {
			return err
		}
		added, err := r.newRow(table, bytes.Clone(schema.Suffix(key)), cells)
		if err != nil {
			return err
		}
		if err := r.admit(added); err != nil || !rebuilds || change.Unload == nil {
			return err
		}
		unloaded, err := change.Unload(&r.entries)
		if unloaded && r.waiting == nil && len(r.rows) == 0 {
			clear(r.unknowns) // No row holds one, and their mentions have their values.
		}
		return err
	})
}

func (r *repair) eachRow(source storage.Scanner, table *schema.Table, visit func(key, value []byte) error) error {
	return storage.Each(source, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		if err := r.ctx.Err(); err != nil {
			return false, err
		}
		return true, visit(key, value)
	})
}

// sameFootprint reports whether two versions of a row agree on every cell that its entries depend on.
func (r *repair) sameFootprint(table *schema.Table, old sql.Row, stored []byte) (bool, error) {
	current, err := table.Decode(r.ctx, stored)
	if err != nil {
		return false, err
	}
	positions, err := table.TemporalColumns()
	if err != nil {
		return false, err
	}
	var footprints [2][]byte
	for i, cells := range []sql.Row{old, current} {
		picked := make(sql.Row, len(positions))
		for j, position := range positions {
			picked[j] = cells[position]
		}
		if footprints[i], err = codec.EncodeRow(r.ctx, picked); err != nil {
			return false, err
		}
	}
	return bytes.Equal(footprints[0], footprints[1]), nil
}
