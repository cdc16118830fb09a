package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// CreateIndex adds an index and fills it.
func (t *Table) CreateIndex(ctx *sql.Context, def sql.IndexDef) error {
	return t.createOrdinaryIndex(ctx, def, false)
}

// CreateIndexForForeignKey adds an index that gives way to a later one on the same columns.
func (t *Table) CreateIndexForForeignKey(ctx *sql.Context, def sql.IndexDef) error {
	return t.createOrdinaryIndex(ctx, def, true)
}

func (t *Table) createOrdinaryIndex(ctx *sql.Context, def sql.IndexDef, implicit bool) error {
	if def.IsVector() || def.IsFullText() {
		return sqlerr.Unsupported.New("VECTOR and FULLTEXT indexes are not supported")
	} else if err := checkIndexName(def.Name); err != nil {
		return err
	}
	return t.createIndex(ctx, schema.Index{
		Name: def.Name, Comment: def.Comment, Columns: indexColumns(def.Columns),
		Unique: def.IsUnique(), Spatial: def.IsSpatial(), Implicit: implicit,
	})
}

func checkIndexName(name string) error {
	if strings.EqualFold(name, schema.PrimaryName) {
		return sqlerr.WrongIndexName.New("Incorrect index name '%s': only the primary key has it", name)
	}
	return schema.CheckName(name)
}

func (t *Table) createIndex(ctx *sql.Context, added schema.Index) error {
	err := t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		tx.pinRows(def)
		if err := tx.allot(ctx, &added.Space); err != nil {
			return err
		} else if err := addIndex(def, added); err != nil || added.Temporal == nil {
			return err
		}
		return tx.renewWitness(ctx, def)
	})
	if err != nil || added.Spatial {
		return err
	} else if err := requireKeyableColumns(t.desc); err != nil {
		return err
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	key := t.desc.Keys[t.desc.IndexPosition(added.Name)]
	return tx.core.Now().EachRow(ctx, t.desc, func(rowKey []byte, row sql.Row) error {
		indexed, err := indexEntry(ctx, key, storedRow{rowKey, row})
		if err == nil && indexed.unique != nil {
			err = tx.requireUnique(ctx, t.desc, indexed, row)
		}
		if err != nil {
			return err
		}
		tx.core.Set(indexed.Key, indexed.Value)
		return tx.core.LimitBuffer(ctx)
	})
}

func addIndex(def *schema.TableDef, added schema.Index) error {
	def.Indexes = slices.DeleteFunc(def.Indexes, func(old schema.Index) bool {
		return old.Implicit && len(old.Columns) <= len(added.Columns) && slices.EqualFunc(old.Columns, added.Columns[:len(old.Columns)],
			func(a, b schema.IndexColumn) bool { return strings.EqualFold(a.Name, b.Name) && b.Prefix == 0 })
	})
	switch exists := def.IndexPosition(added.Name) >= 0; {
	case exists && added.IsPrimary():
		return sql.ErrMultiplePrimaryKeysDefined.New()
	case exists:
		return sql.ErrDuplicateKey.New(added.Name)
	case added.IsPrimary():
		def.Indexes = slices.Insert(def.Indexes, 0, added)
	default:
		def.Indexes = append(def.Indexes, added)
	}
	return nil
}

// requireKeyableColumns refuses a key over values that have no order in bytes.
func requireKeyableColumns(table *schema.Table) error {
	for _, key := range table.Keys {
		for _, part := range key.Compared() {
			if types.IsJSON(part.Type) || key.Temporal != nil && types.IsTextBlob(part.Type) {
				return sqlerr.KeyNeedsLength.New("Column '%s' of type %s cannot be part of key '%s': use a VARCHAR or a generated column",
					table.Columns[part.Position].Name, part.Type, key.Name)
			}
		}
	}
	return nil
}

// ShouldBuildIndex is false, as CreateIndex has filled the index.
func (*Table) ShouldBuildIndex(*sql.Context, sql.IndexDef) (bool, error) { return false, nil }

// BuildIndex is called for every unique index all the same, and passes over the rows.
func (*Table) BuildIndex(*sql.Context, sql.IndexDef) (sql.RowInserter, error) {
	return builtIndex{new(editor)}, nil
}

type builtIndex struct{ *editor }

func (builtIndex) Insert(*sql.Context, sql.Row) error { return nil }

// DropIndex implements [sql.IndexAlterableTable].
func (t *Table) DropIndex(ctx *sql.Context, name string) error {
	remove := func(_ *Tx, def *schema.TableDef) error { return removeIndex(def, name) }
	if strings.EqualFold(name, schema.PrimaryName) {
		return t.copyInto(ctx, remove)
	}
	return t.alter(ctx, remove)
}

func removeIndex(def *schema.TableDef, name string) error {
	position := def.IndexPosition(name)
	if position < 0 {
		return sql.ErrIndexNotFound.New(name)
	}
	def.Indexes = slices.Delete(def.Indexes, position, position+1)
	return nil
}

// RenameIndex implements [sql.IndexAlterableTable].
func (t *Table) RenameIndex(ctx *sql.Context, from, to string) error {
	return t.alter(ctx, func(_ *Tx, def *schema.TableDef) error {
		position, other := def.IndexPosition(from), def.IndexPosition(to)
		if position < 0 {
			return sql.ErrIndexNotFound.New(from)
		} else if other >= 0 && other != position {
			return sql.ErrDuplicateKey.New(to)
		} else if err := checkIndexName(from); err != nil {
			return err
		}
		def.Indexes[position].Name, def.Indexes[position].Implicit = to, false
		return checkIndexName(to)
	})
}
