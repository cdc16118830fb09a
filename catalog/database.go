package catalog

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Database is a name, which each call looks up in the session's transaction.
type Database struct{ name string }

// Named returns the database of that name, which need not exist.
func Named(name string) Database { return Database{name} }

var _ interface {
	sql.TableCreator
	sql.IndexedTableCreator
	sql.TableDropper
	sql.TableRenamer
	sql.CollatedDatabase
	sql.ViewDatabase
	sql.TriggerDatabase
	sql.StoredProcedureDatabase
} = Database{}

func (d Database) open(ctx *sql.Context) (*Tx, *schema.Database, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return nil, nil, err
	}
	database, err := tx.existingDatabase(d.name)
	return tx, database, err
}

// Name implements [sql.Database].
func (d Database) Name() string { return d.name }

// Table returns a new use of a table, or nil if there is none.
func (d Database) Table(ctx *sql.Context, name string) (*Table, error) {
	tx, database, err := d.open(ctx)
	if err != nil {
		return nil, err
	} else if shape := database.Table(name); shape != nil {
		return &Table{shape: shape, point: tx.now()}, nil
	}
	return nil, nil
}

// GetTableInsensitive implements [sql.Database].
func (d Database) GetTableInsensitive(ctx *sql.Context, name string) (sql.Table, bool, error) {
	table, err := d.Table(ctx, name)
	if table == nil {
		return nil, false, err
	}
	return table, true, nil
}

// GetTableNames implements [sql.Database].
func (d Database) GetTableNames(ctx *sql.Context) (names []string, err error) {
	_, database, err := d.open(ctx)
	if err != nil {
		return nil, err
	}
	for _, table := range database.Tables() {
		names = append(names, table.Name)
	}
	return names, nil
}

// CreateTable implements [sql.TableCreator].
func (d Database) CreateTable(ctx *sql.Context, name string, columns sql.PrimaryKeySchema, collation sql.CollationID, comment string) error {
	return d.CreateIndexedTable(ctx, name, columns, sql.IndexDef{}, collation, comment)
}

// CreateIndexedTable implements [sql.IndexedTableCreator].
func (d Database) CreateIndexedTable(ctx *sql.Context, name string, columns sql.PrimaryKeySchema, primary sql.IndexDef, collation sql.CollationID, comment string) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if err := requireFreeName(database, name); err != nil {
		return err
	}
	if collation == sql.Collation_Unspecified {
		collation = d.GetCollation(ctx)
	}
	def := &schema.TableDef{Name: name, Collation: collation.Name(), Comment: comment, Sequence: schema.Sequence{Start: 1}}
	if def.Columns, err = describeColumns(ctx, database, collation, columns.Schema); err != nil {
		return err
	}
	if len(columns.PkOrdinals) > 0 {
		def.Indexes = []schema.Index{primaryIndex(columns, primary.Columns)}
		def.Indexes[0].Comment = primary.Comment
	}
	return tx.createTable(ctx, d.name, def)
}

// CreateTableLike makes an empty table with the definition of another, but for its foreign keys.
func (d Database) CreateTableLike(ctx *sql.Context, name string, model *Table) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if err := requireFreeName(database, name); err != nil {
		return err
	}
	def, err := model.shape.Clone()
	if err != nil {
		return err
	}
	def.Name, def.ForeignKeys, def.Sequence.Start = name, nil, 1
	return tx.createTable(ctx, d.name, def)
}

func (tx *Tx) createTable(ctx *sql.Context, database string, def *schema.TableDef) error {
	if err := tx.allot(ctx, &def.Sequence.ID); err != nil {
		return err
	} else if err := tx.renewSpaces(ctx, def); err != nil {
		return err
	}
	_, err := tx.saveTable(database, new(schema.TableDef), def)
	return err
}

func requireFreeName(database *schema.Database, name string) error {
	if _, isView := database.Routine(schema.ViewKind, name); isView || database.Table(name) != nil {
		return sql.ErrTableAlreadyExists.New(name)
	}
	return nil
}

// DropTable implements [sql.TableDropper].
func (d Database) DropTable(ctx *sql.Context, name string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	dropped, err := tx.existingTable(d.name, name)
	if err != nil {
		return err
	}
	tx.dropUnused(dropped.TableDef, new(schema.TableDef))
	_, err = tx.saveObject(d.name, schema.TableKind, name, nil)
	return err
}

// RenameTable implements [sql.TableRenamer].
func (d Database) RenameTable(ctx *sql.Context, oldName, newName string) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	moves := !strings.EqualFold(oldName, newName)
	if err := requireFreeName(database, newName); err != nil && (moves || oldName == newName) {
		return err
	}
	_, err = tx.alterTable(d.name, oldName, func(def *schema.TableDef) error {
		def.Name = newName
		return nil
	})
	if err == nil && moves {
		_, err = tx.saveObject(d.name, schema.TableKind, oldName, nil)
	}
	return err
}

// GetCollation implements [sql.CollatedDatabase].
func (d Database) GetCollation(ctx *sql.Context) sql.CollationID {
	if _, database, err := d.open(ctx); err == nil {
		if collation, err := sql.ParseCollation("", database.Collation, false); err == nil {
			return collation
		}
	}
	return sql.Collation_Default
}

// SetCollation implements [sql.CollatedDatabase].
func (d Database) SetCollation(ctx *sql.Context, collation sql.CollationID) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	def := database.DatabaseDef
	def.Collation = collation.Name()
	return tx.saveDatabase(database.Revised(def))
}
