package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Database is only a name. Each call looks it up in the session's transaction, so it never goes out of date.
type Database struct{ name string }

// Named returns the database of that name, which need not exist.
func Named(name string) Database { return Database{name} }

var _ interface {
	sql.VersionedDatabase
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

// open returns the session's transaction, and the database as that sees it.
func (d Database) open(ctx *sql.Context) (*Tx, *schema.Database, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return nil, nil, err
	}
	database, err := tx.core.ExistingDatabase(d.name)
	return tx, database, err
}

// openHomeOf is open, but returns the connection's hidden database if the named table is a temporary one.
func (d Database) openHomeOf(ctx *sql.Context, table string) (*Tx, *schema.Database, error) {
	tx, visible, err := d.open(ctx)
	if err != nil {
		return nil, nil, err
	}
	home, err := tx.homeOf(table, visible)
	return tx, home, err
}

// Name implements [sql.Database].
func (d Database) Name() string { return d.name }

// Table returns a new use of a table, or nil if there is none.
func (d Database) Table(ctx *sql.Context, name string) (*Table, error) {
	tx, home, err := d.openHomeOf(ctx, name)
	if err != nil {
		return nil, err
	}
	desc := home.Table(name)
	if desc == nil {
		return nil, nil
	}
	return &Table{desc: desc, point: tx.now(), inUpdate: tx.session.Statement().Updates}, nil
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
func (d Database) CreateTable(
	ctx *sql.Context, name string, columns sql.PrimaryKeySchema, collation sql.CollationID, comment string,
) error {
	return d.CreateIndexedTable(ctx, name, columns, sql.IndexDef{}, collation, comment)
}

// CreateIndexedTable implements [sql.IndexedTableCreator].
func (d Database) CreateIndexedTable(
	ctx *sql.Context, name string, columns sql.PrimaryKeySchema, primary sql.IndexDef,
	collation sql.CollationID, comment string,
) error {
	table := ddl.NewTable{Name: name, Comment: comment, Collation: collation, Columns: columns, Primary: primary}
	return d.describeAndCreate(ctx, table, false)
}

// CreateTemporaryTable implements [sql.TemporaryTableCreator].
func (d Database) CreateTemporaryTable(
	ctx *sql.Context, name string, columns sql.PrimaryKeySchema, collation sql.CollationID,
) error {
	return d.describeAndCreate(ctx, ddl.NewTable{Name: name, Collation: collation, Columns: columns}, true)
}

func (d Database) describeAndCreate(ctx *sql.Context, table ddl.NewTable, temporary bool) error {
	_, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	if table.Collation == sql.Collation_Unspecified {
		table.Collation = d.GetCollation(ctx)
	}
	def, err := table.Describe(ctx, database.Unit)
	if err != nil {
		return err
	}
	return d.createTable(ctx, def, temporary)
}

// CreateTableLike makes an empty table with the definition of another, except for its foreign keys.
func (d Database) CreateTableLike(ctx *sql.Context, name string, model *Table, temporary bool) error {
	def, err := ddl.DescribeLike(ctx, name, model.desc)
	if err != nil {
		return err
	}
	return d.createTable(ctx, def, temporary)
}

func (d Database) createTable(ctx *sql.Context, def *schema.TableDef, temporary bool) error {
	tx, visible, err := d.open(ctx)
	if err != nil {
		return err
	}

	var home *schema.Database
	if temporary {
		home, err = tx.ensureHiddenDatabase(ctx, visible)
	} else {
		// A temporary table of this name must make the creation fail. Otherwise the SQL engine would go on to add the
		// new table's keys to the temporary one.
		home, err = tx.homeOf(def.Name, visible)
	}
	if err != nil {
		return err
	}
	return ddl.CreateTable(ctx, tx.core, home, def)
}

// DropTable implements [sql.TableDropper].
func (d Database) DropTable(ctx *sql.Context, name string) error {
	tx, home, err := d.openHomeOf(ctx, name)
	if err != nil {
		return err
	}
	return ddl.DropTable(tx.core, home, name)
}

// RenameTable implements [sql.TableRenamer]. The table's triggers follow it.
func (d Database) RenameTable(ctx *sql.Context, oldName, newName string) error {
	tx, home, err := d.openHomeOf(ctx, oldName)
	if err != nil {
		return err
	}
	if err := ddl.RenameTable(tx.core, home, oldName, newName); err != nil {
		return err
	}
	return ddl.ReviseTriggers(tx.core, home.Name, func(trigger schema.Routine) string {
		return tx.session.Retarget(asTrigger(trigger), oldName, newName)
	})
}

// GetCollation implements [sql.CollatedDatabase]. It cannot return an error, so after one it returns the default.
func (d Database) GetCollation(ctx *sql.Context) sql.CollationID {
	_, database, err := d.open(ctx)
	if err != nil {
		return sql.Collation_Default
	}
	collation, err := sql.ParseCollation("", database.Collation, false)
	if err != nil {
		return sql.Collation_Default
	}
	return collation
}

// SetCollation implements [sql.CollatedDatabase].
func (d Database) SetCollation(ctx *sql.Context, collation sql.CollationID) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	return ddl.SetDatabaseCollation(tx.core, database, collation)
}
