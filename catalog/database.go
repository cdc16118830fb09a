package catalog

import (
	"fmt"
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
	sql.TemporaryTableCreator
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
	database, err := tx.core.ExistingDatabase(d.name)
	return tx, database, err
}

// openFor returns the database that holds a table, or would if it were made.
func (d Database) openFor(ctx *sql.Context, table string) (*Tx, *schema.Database, error) {
	tx, database, err := d.open(ctx)
	if err == nil {
		database, err = tx.holding(table, database)
	}
	return tx, database, err
}

// Name implements [sql.Database].
func (d Database) Name() string { return d.name }

// Table returns a new use of a table, or nil if there is none.
func (d Database) Table(ctx *sql.Context, name string) (*Table, error) {
	tx, database, err := d.openFor(ctx, name)
	if err != nil {
		return nil, err
	} else if desc := database.Table(name); desc != nil {
		return &Table{desc: desc, point: tx.now(), updated: tx.session.Statement().Updates}, nil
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
	def, err := d.describeTable(ctx, name, columns, primary, collation)
	if err != nil {
		return err
	}
	def.Comment = comment
	return d.createTable(ctx, def, false)
}

// CreateTemporaryTable implements [sql.TemporaryTableCreator].
func (d Database) CreateTemporaryTable(ctx *sql.Context, name string, columns sql.PrimaryKeySchema, collation sql.CollationID) error {
	def, err := d.describeTable(ctx, name, columns, sql.IndexDef{}, collation)
	if err != nil {
		return err
	}
	return d.createTable(ctx, def, true)
}

func (d Database) describeTable(ctx *sql.Context, name string, columns sql.PrimaryKeySchema, primary sql.IndexDef, collation sql.CollationID) (*schema.TableDef, error) {
	_, database, err := d.open(ctx)
	if err != nil {
		return nil, err
	} else if collation == sql.Collation_Unspecified {
		collation = d.GetCollation(ctx)
	}
	def := &schema.TableDef{Name: name, Collation: collation.Name()}
	if len(columns.PkOrdinals) > 0 {
		def.Indexes = []schema.Index{primaryIndex(columns, primary.Columns)}
		def.Indexes[0].Comment = primary.Comment
	}
	def.Columns, err = describeColumns(ctx, database.Unit, collation, columns.Schema, func(string) bool { return false })
	return def, err
}

// CreateTableLike makes an empty table with the definition of another, but for its foreign keys.
func (d Database) CreateTableLike(ctx *sql.Context, name string, model *Table, temporary bool) error {
	def, err := model.desc.Clone()
	if err != nil {
		return err
	}
	def.Name, def.ForeignKeys, def.References, def.Covers, def.Named = name, nil, nil, nil, schema.Named{}
	for i := range def.Columns {
		if def.Columns[i].IsZoneless() {
			if err := def.Columns[i].HoldInstants(ctx); err != nil {
				return err
			}
		}
	}
	for i := range def.Checks {
		def.Checks[i].Name = fmt.Sprintf("%s_chk_%d", name, i+1)
	}
	return d.createTable(ctx, def, temporary)
}

func (d Database) createTable(ctx *sql.Context, def *schema.TableDef, temporary bool) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if temporary {
		database, err = tx.hiddenBeside(ctx, database)
	} else {
		// The engine would go on to give its keys to a temporary table of this name.
		database, err = tx.holding(def.Name, database)
	}
	if err != nil {
		return err
	} else if err := requireFreeName(database, def.Name); err != nil {
		return err
	}
	def.Sequence.Start = 1
	if err := tx.allot(ctx, &def.Sequence.ID); err != nil {
		return err
	} else if err := tx.renewSpaces(ctx, def); err != nil {
		return err
	}
	_, err = tx.saveTable(database.Name, new(schema.TableDef), def)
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
	tx, database, err := d.openFor(ctx, name)
	if err != nil {
		return err
	}
	dropped, err := tx.existingTable(database.Name, name)
	if err != nil {
		return err
	}
	tx.dropUnused(dropped.TableDef, new(schema.TableDef))
	_, err = tx.saveObject(database.Name, schema.TableKind, name, nil)
	return err
}

// RenameTable implements [sql.TableRenamer].
func (d Database) RenameTable(ctx *sql.Context, oldName, newName string) error {
	tx, database, err := d.openFor(ctx, oldName)
	if err != nil {
		return err
	}
	moves := !strings.EqualFold(oldName, newName)
	if err := requireFreeName(database, newName); err != nil && (moves || oldName == newName) {
		return err
	}
	_, err = tx.alterTable(database.Name, oldName, func(def *schema.TableDef) error {
		def.Name = newName
		return requireNoRule(database, oldName)
	})
	if err == nil && moves {
		_, err = tx.saveObject(database.Name, schema.TableKind, oldName, nil)
	}
	if err != nil || !strings.EqualFold(database.Name, d.name) {
		return err // A temporary table has no triggers and no children.
	} else if err := tx.reviseReferences(d.name, oldName, func(key *schema.Reference) { key.ParentTable = newName }); err != nil {
		return err
	}
	return d.reviseTriggers(ctx, func(t sql.TriggerDefinition) string { return tx.session.Retarget(t, oldName, newName) })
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
	return tx.core.SaveDatabase(database.Revised(def))
}
