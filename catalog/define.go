package catalog

import (
	"encoding/json"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// allot gives each variable a space that was never used.
func (tx *Tx) allot(ctx *sql.Context, variables ...*schema.Space) error {
	for _, space := range variables {
		number, err := tx.core.NewSpace(ctx)
		if err != nil {
			return err
		}
		*space = number
	}
	return nil
}

// pinRows makes the commit depend on all rows of a table.
func (tx *Tx) pinRows(table *schema.TableDef) { tx.core.AddToReadSet(table.Rows.Span()) }

// saveObject stores the descriptor of an object, or removes it if that is nil.
func (tx *Tx) saveObject(databaseName string, kind schema.Kind, name string, descriptor []byte) (*schema.Database, error) {
	database, err := tx.core.ExistingDatabase(databaseName)
	if err != nil {
		return nil, err
	} else if err := schema.CheckName(name); err != nil {
		return nil, err
	}
	if database, err = database.With(kind, name, descriptor); err != nil {
		return nil, err
	}
	tx.core.Set(database.ObjectKey(kind, name), descriptor)
	return database, tx.core.SaveDatabase(database)
}

// saveTable stores a descriptor in place of an old one, and drops the spaces that only that had.
func (tx *Tx) saveTable(databaseName string, old, def *schema.TableDef) (*schema.Table, error) {
	def.Revision = unique.Text()
	descriptor, err := json.Marshal(def)
	if err != nil {
		return nil, err
	}
	database, err := tx.saveObject(databaseName, schema.TableKind, def.Name, descriptor)
	if err != nil {
		return nil, err
	}
	tx.dropUnused(old, def)
	return database.Table(def.Name), nil
}

func (tx *Tx) dropUnused(old, current *schema.TableDef) {
	kept := current.Spaces()
	for _, space := range old.Spaces() {
		if !slices.Contains(kept, space) {
			tx.core.Drop(space.Span())
		}
	}
	if old.Sequence.ID != 0 && old.Sequence.ID != current.Sequence.ID {
		tx.core.Drop(storage.KeySpan(schema.SequenceKey(old.Sequence.ID)))
	}
}

// alterTable stores a change to the current descriptor of a table.
func (tx *Tx) alterTable(databaseName, name string, change func(*schema.TableDef) error) (*schema.Table, error) {
	old, err := tx.existingTable(databaseName, name)
	if err != nil {
		return nil, err
	}
	def, err := old.Clone()
	if err != nil {
		return nil, err
	} else if err := change(def); err != nil {
		return nil, err
	}
	return tx.saveTable(databaseName, old.TableDef, def)
}

func (tx *Tx) existingTable(databaseName, name string) (*schema.Table, error) {
	database, err := tx.core.ExistingDatabase(databaseName)
	if err != nil {
		return nil, err
	} else if table := database.Table(name); table != nil {
		return table, nil
	}
	return nil, sql.ErrTableNotFound.New(name)
}

// renewSpaces gives a table empty spaces for all that it holds.
func (tx *Tx) renewSpaces(ctx *sql.Context, def *schema.TableDef) error {
	needed := []*schema.Space{&def.Rows}
	if def.Locator = 0; def.IndexPosition(schema.PrimaryName) < 0 {
		needed = append(needed, &def.Locator)
	}
	for i, index := range def.Indexes {
		if !index.IsPrimary() {
			needed = append(needed, &def.Indexes[i].Space)
		}
	}
	if err := tx.allot(ctx, needed...); err != nil {
		return err
	}
	return tx.renewWitness(ctx, def)
}

// renewWitness makes the commit check every row of a table, and build its mentions and timelines again.
func (tx *Tx) renewWitness(ctx *sql.Context, def *schema.TableDef) error {
	if def.Period == nil && !def.MayMention() {
		def.Mentions = 0
		return nil
	}
	needed := []*schema.Space{&def.Mentions}
	timeline := func(space *schema.Space, notEnforced bool) {
		if *space = 0; !notEnforced {
			needed = append(needed, space)
		}
	}
	for _, index := range def.Indexes {
		if index.Temporal != nil {
			timeline(&index.Temporal.Timeline, index.Temporal.NotEnforced)
		}
	}
	for i, reference := range def.References {
		timeline(&def.References[i].Timeline, reference.NotEnforced)
	}
	for i := range def.Covers {
		timeline(&def.Covers[i].Timeline, false)
	}
	return tx.allot(ctx, needed...)
}
