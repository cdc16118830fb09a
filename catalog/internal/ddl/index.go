package ddl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// CreateIndex adds an ordinary index and fills it. An implicit index is one that a foreign key needed. It is dropped
// when another index begins with the same columns.
func (t *Table) CreateIndex(ctx *sql.Context, def sql.IndexDef, implicit bool) error {
	if def.IsVector() || def.IsFullText() {
		return sqlerr.Unsupported.New("VECTOR and FULLTEXT indexes are not supported")
	}
	if err := checkIndexName(def.Name); err != nil {
		return err
	}

	columns := make([]schema.IndexColumn, len(def.Columns))
	for i, column := range def.Columns {
		columns[i] = schema.IndexColumn{Name: column.Name, Prefix: int(column.Length)}
	}
	return t.createSecondaryIndex(ctx, schema.Index{
		Name: def.Name, Comment: def.Comment, Columns: columns,
		Unique: def.IsUnique(), Spatial: def.IsSpatial(), Implicit: implicit,
	})
}

func checkIndexName(name string) error {
	if strings.EqualFold(name, schema.PrimaryName) {
		return sqlerr.WrongIndexName.New("Incorrect index name '%s': only the primary key has it", name)
	}
	return schema.CheckName(name)
}

// createSecondaryIndex adds an ordinary or temporal index, and fills it. A spatial index has no entries.
func (t *Table) createSecondaryIndex(ctx *sql.Context, added schema.Index) error {
	err := t.alter(func(def *schema.TableDef) error {
		dependOnRows(t.tx, def)
		if err := allocateSpaces(ctx, t.tx, &added.Space); err != nil {
			return err
		}
		if err := addIndex(def, added); err != nil || added.Temporal == nil {
			return err
		}
		return rebuildWitness(ctx, t.tx, def)
	})
	if err != nil || added.Spatial {
		return err
	}

	if err := requireIndexableColumns(t.desc); err != nil {
		return err
	}
	return t.rows.FillIndex(ctx, t.desc, t.desc.Keys[t.desc.IndexPosition(added.Name)])
}

// addIndex adds an index to a descriptor, and removes the implicit indexes that it makes needless. The primary key
// comes first.
func addIndex(def *schema.TableDef, added schema.Index) error {
	def.Indexes = slices.DeleteFunc(def.Indexes, func(old schema.Index) bool {
		return old.Implicit && beginsWithWholeColumns(added, old.Columns)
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

// beginsWithWholeColumns reports whether an index begins with the given columns, without a prefix length on any.
func beginsWithWholeColumns(index schema.Index, columns []schema.IndexColumn) bool {
	if len(index.Columns) < len(columns) {
		return false
	}
	return slices.EqualFunc(index.Columns[:len(columns)], columns, func(own, wanted schema.IndexColumn) bool {
		return strings.EqualFold(own.Name, wanted.Name) && own.Prefix == 0
	})
}

// primaryIndex describes the primary key of some columns. It takes any prefix lengths from written.
func primaryIndex(columns sql.PrimaryKeySchema, written []sql.IndexColumn) schema.Index {
	primary := schema.Index{Name: schema.PrimaryName, Unique: true}
	for _, position := range columns.PkOrdinals {
		column := schema.IndexColumn{Name: columns.Schema[position].Name}
		isColumn := func(c sql.IndexColumn) bool { return strings.EqualFold(c.Name, column.Name) }
		if i := slices.IndexFunc(written, isColumn); i >= 0 {
			column.Prefix = int(written[i].Length)
		}
		primary.Columns = append(primary.Columns, column)
	}
	return primary
}

// requireIndexableColumns refuses JSON in any key, and TEXT or BLOB in a temporal key.
func requireIndexableColumns(table *schema.Table) error {
	for _, key := range table.Keys {
		for _, part := range key.Compared() {
			if types.IsJSON(part.Type) || key.Temporal != nil && types.IsTextBlob(part.Type) {
				return sqlerr.KeyNeedsLength.New(
					"Column '%s' of type %s cannot be part of key '%s': use a VARCHAR or a generated column",
					table.Columns[part.Position].Name, part.Type, key.Name)
			}
		}
	}
	return nil
}

// DropIndex removes an index. Rows are stored under their primary key, so dropping that one copies them.
func (t *Table) DropIndex(ctx *sql.Context, name string) error {
	remove := func(def *schema.TableDef) error { return removeIndex(def, name) }
	if strings.EqualFold(name, schema.PrimaryName) {
		return t.alterAndCopy(ctx, remove)
	}
	return t.alter(remove)
}

func removeIndex(def *schema.TableDef, name string) error {
	position := def.IndexPosition(name)
	if position < 0 {
		return sql.ErrIndexNotFound.New(name)
	}
	def.Indexes = slices.Delete(def.Indexes, position, position+1)
	return nil
}

// RenameIndex renames a secondary index. An implicit index becomes an ordinary one.
func (t *Table) RenameIndex(from, to string) error {
	return t.alter(func(def *schema.TableDef) error {
		position := def.IndexPosition(from)
		if position < 0 {
			return sql.ErrIndexNotFound.New(from)
		}
		if other := def.IndexPosition(to); other >= 0 && other != position {
			return sql.ErrDuplicateKey.New(to)
		}
		if err := cmp.Or(checkIndexName(from), checkIndexName(to)); err != nil {
			return err
		}

		def.Indexes[position].Name = to
		def.Indexes[position].Implicit = false
		return nil
	})
}
