package ddl

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// CreateDatabase saves a database without objects. The caller has checked that the name is valid and free.
func CreateDatabase(ctx *sql.Context, tx *txn.Tx, name, collation string) (*schema.Database, error) {
	space, err := tx.NewSpace(ctx)
	if err != nil {
		return nil, err
	}
	database := tx.NewDatabase(schema.DatabaseDef{Name: name, Collation: collation, Space: space})
	return database, tx.SaveDatabase(database)
}

// DropDatabase drops a database with all that it holds.
func DropDatabase(tx *txn.Tx, name string) error {
	database, err := tx.ExistingDatabase(name)
	if err != nil {
		return err
	}
	for _, table := range database.Tables() {
		dropContents(tx, table)
	}
	tx.Drop(database.Space.Span())
	tx.DeleteDatabase(name)
	return nil
}

// SetDatabaseCollation changes the collation that new tables get by default.
func SetDatabaseCollation(tx *txn.Tx, database *schema.Database, collation sql.CollationID) error {
	def := database.DatabaseDef
	def.Collation = collation.Name()
	return tx.SaveDatabase(database.Revised(def))
}

// NewTable is what the SQL engine gives for CREATE TABLE. It adds all other keys and constraints afterwards.
type NewTable struct {
	Name, Comment string
	Collation     sql.CollationID
	Columns       sql.PrimaryKeySchema
	// Primary holds the comment and the prefix lengths of the primary key, if any were written.
	Primary sql.IndexDef
}

// Describe returns the definition of the table, for [CreateTable]. unit is that of the database's TIMEPOINT columns.
func (n NewTable) Describe(ctx *sql.Context, unit timepoint.Unit) (*schema.TableDef, error) {
	noneIsZoneless := func(string) bool { return false }
	columns, err := describeColumns(ctx, unit, n.Collation, n.Columns.Schema, noneIsZoneless)
	if err != nil {
		return nil, err
	}

	def := &schema.TableDef{Name: n.Name, Comment: n.Comment, Collation: n.Collation.Name(), Columns: columns}
	if len(n.Columns.PkOrdinals) > 0 {
		primary := primaryIndex(n.Columns, n.Primary.Columns)
		primary.Comment = n.Primary.Comment
		def.Indexes = []schema.Index{primary}
	}
	return def, nil
}

// DescribeLike returns the definition for CREATE TABLE ... LIKE: that of the model, without its foreign keys.
func DescribeLike(ctx *sql.Context, name string, model *schema.Table) (*schema.TableDef, error) {
	def, err := model.Clone()
	if err != nil {
		return nil, err
	}
	def.Name = name
	def.ForeignKeys, def.References, def.Covers = nil, nil, nil
	def.Named = schema.Named{}

	for i := range def.Columns {
		if def.Columns[i].IsZoneless() {
			if err := def.Columns[i].HoldInstants(ctx); err != nil {
				return nil, err
			}
		}
	}
	for i := range def.Checks {
		def.Checks[i].Name = checkName(name, i+1)
	}
	return def, nil
}

// CreateTable gives a definition its spaces, and saves it as an empty table.
func CreateTable(ctx *sql.Context, tx *txn.Tx, database *schema.Database, def *schema.TableDef) error {
	if err := requireFreeName(database, def.Name); err != nil {
		return err
	}

	def.Sequence.Start = 1
	if err := allocateSpaces(ctx, tx, &def.Sequence.ID); err != nil {
		return err
	}
	if err := replaceSpaces(ctx, tx, def); err != nil {
		return err
	}
	_, err := saveTable(tx, database.Name, def)
	return err
}

func requireFreeName(database *schema.Database, name string) error {
	if _, isView := database.Routine(schema.ViewKind, name); isView || database.Table(name) != nil {
		return sql.ErrTableAlreadyExists.New(name)
	}
	return nil
}

// DropTable drops a table. [Reconcile] refuses that if a rule or a temporal foreign key still needs the table.
func DropTable(tx *txn.Tx, database *schema.Database, name string) error {
	table, err := existingTable(tx, database.Name, name)
	if err != nil {
		return err
	}
	dropContents(tx, table)
	return deleteObject(tx, database.Name, schema.TableKind, name)
}

// RenameTable renames a table, also in the temporal foreign keys that refer to it.
func RenameTable(tx *txn.Tx, database *schema.Database, oldName, newName string) error {
	// Descriptors lie under their names in lower case, so one whose name changes only in case stays where it is.
	moves := !strings.EqualFold(oldName, newName)
	if moves || oldName == newName {
		if err := requireFreeName(database, newName); err != nil {
			return err
		}
	}

	_, err := alterTable(tx, database.Name, oldName, func(def *schema.TableDef) error {
		def.Name = newName
		if rule, used := RuleUsing(database, oldName); used {
			return tableInUse(oldName, rule)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if moves {
		if err := deleteObject(tx, database.Name, schema.TableKind, oldName); err != nil {
			return err
		}
	}
	return reviseReferencesTo(tx, database.Name, oldName, func(key *schema.Reference) { key.ParentTable = newName })
}
