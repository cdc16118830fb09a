package ddl

import (
	"encoding/json"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// saveObject saves the descriptor of a table or another object, or deletes it if descriptor is nil. It returns the new
// revision of the database.
func saveObject(
	tx *txn.Tx, databaseName string, kind schema.Kind, name string, descriptor []byte,
) (*schema.Database, error) {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return nil, err
	}
	if err := schema.CheckName(name); err != nil {
		return nil, err
	}

	revised, err := database.With(kind, name, descriptor)
	if err != nil {
		return nil, err
	}
	tx.Set(revised.ObjectKey(kind, name), descriptor)
	return revised, tx.SaveDatabase(revised)
}

func deleteObject(tx *txn.Tx, databaseName string, kind schema.Kind, name string) error {
	_, err := saveObject(tx, databaseName, kind, name, nil)
	return err
}

// saveTable saves a new revision of a table's descriptor, and returns it resolved.
func saveTable(tx *txn.Tx, databaseName string, def *schema.TableDef) (*schema.Table, error) {
	def.Revision = unique.Text()
	descriptor, err := json.Marshal(def)
	if err != nil {
		return nil, err
	}
	database, err := saveObject(tx, databaseName, schema.TableKind, def.Name, descriptor)
	if err != nil {
		return nil, err
	}
	return database.Table(def.Name), nil
}

// alterTable applies a change to a copy of a table's current descriptor, and saves the copy. It drops the spaces that
// only the old descriptor named.
func alterTable(tx *txn.Tx, databaseName, name string, change func(*schema.TableDef) error) (*schema.Table, error) {
	old, err := existingTable(tx, databaseName, name)
	if err != nil {
		return nil, err
	}
	def, err := old.Clone()
	if err != nil {
		return nil, err
	}
	if err := change(def); err != nil {
		return nil, err
	}

	altered, err := saveTable(tx, databaseName, def)
	if err != nil {
		return nil, err
	}
	dropUnusedSpaces(tx, old.TableDef, def)
	return altered, nil
}

func existingTable(tx *txn.Tx, databaseName, name string) (*schema.Table, error) {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return nil, err
	}
	table := database.Table(name)
	if table == nil {
		return nil, sql.ErrTableNotFound.New(name)
	}
	return table, nil
}

// dependOnRows makes the commit fail if another transaction writes any row of the table meanwhile.
func dependOnRows(tx *txn.Tx, def *schema.TableDef) { tx.AddToReadSet(def.Rows.Span()) }

// allocateSpaces sets each target to a space that was never used.
func allocateSpaces(ctx *sql.Context, tx *txn.Tx, targets ...*schema.Space) error {
	for _, target := range targets {
		space, err := tx.NewSpace(ctx)
		if err != nil {
			return err
		}
		*target = space
	}
	return nil
}

// dropUnusedSpaces drops the spaces and the sequence that the old descriptor names and the current one does not.
func dropUnusedSpaces(tx *txn.Tx, old, current *schema.TableDef) {
	kept := current.Spaces()
	for _, space := range old.Spaces() {
		if !slices.Contains(kept, space) {
			tx.Drop(space.Span())
		}
	}
	if old.Sequence.ID != 0 && old.Sequence.ID != current.Sequence.ID {
		tx.Drop(storage.KeySpan(schema.SequenceKey(old.Sequence.ID)))
	}
}

// dropContents drops all that a table holds.
func dropContents(tx *txn.Tx, table *schema.Table) {
	dropUnusedSpaces(tx, table.TableDef, new(schema.TableDef))
}

// replaceSpaces gives a table new, empty spaces for all that it holds.
func replaceSpaces(ctx *sql.Context, tx *txn.Tx, def *schema.TableDef) error {
	needed := []*schema.Space{&def.Rows}
	def.Locator = 0
	if def.IndexPosition(schema.PrimaryName) < 0 {
		needed = append(needed, &def.Locator)
	}
	for i, index := range def.Indexes {
		if !index.IsPrimary() {
			needed = append(needed, &def.Indexes[i].Space)
		}
	}

	if err := allocateSpaces(ctx, tx, needed...); err != nil {
		return err
	}
	return rebuildWitness(ctx, tx, def)
}

// rebuildWitness gives a table new spaces for its mentions and timelines. That makes the commit check every row, and
// build both again.
func rebuildWitness(ctx *sql.Context, tx *txn.Tx, def *schema.TableDef) error {
	if def.Period == nil && !def.MayMention() {
		def.Mentions = 0
		return nil
	}

	needed := []*schema.Space{&def.Mentions}
	replaceTimeline := func(space *schema.Space, enforced bool) {
		*space = 0
		if enforced {
			needed = append(needed, space)
		}
	}
	for _, index := range def.Indexes {
		if index.Temporal != nil {
			replaceTimeline(&index.Temporal.Timeline, !index.Temporal.NotEnforced)
		}
	}
	for i, reference := range def.References {
		replaceTimeline(&def.References[i].Timeline, !reference.NotEnforced)
	}
	for i := range def.Covers {
		replaceTimeline(&def.Covers[i].Timeline, true)
	}
	return allocateSpaces(ctx, tx, needed...)
}
