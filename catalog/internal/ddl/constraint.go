package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// This file has the ordinary constraints: CHECK and FOREIGN KEY. The SQL engine enforces those, and tests the existing
// rows before it adds one.

func checkPosition(def *schema.TableDef, name string) int {
	return slices.IndexFunc(def.Checks, func(c schema.Check) bool { return strings.EqualFold(c.Name, name) })
}

// checkName is the name that MySQL gives to a table's CHECK of that number.
func checkName(table string, number int) string { return fmt.Sprintf("%s_chk_%d", table, number) }

// AddCheck adds a CHECK constraint, and makes up a name if it has none.
func (t *Table) AddCheck(added *sql.CheckDefinition) error {
	return t.alter(func(def *schema.TableDef) error {
		name := added.Name
		if name != "" && checkPosition(def, name) >= 0 {
			return sql.ErrDuplicateCheckName.New(name)
		}
		for n := 1; name == "" || checkPosition(def, name) >= 0; n++ {
			name = checkName(def.Name, n)
		}

		dependOnRows(t.tx, def)
		described := schema.Check{Name: name, Expression: added.CheckExpression, Enforced: added.Enforced}
		def.Checks = append(def.Checks, described)
		return schema.CheckName(added.Name)
	})
}

// DropCheck removes a CHECK constraint.
func (t *Table) DropCheck(name string) error {
	return t.alter(func(def *schema.TableDef) error {
		position := checkPosition(def, name)
		if position < 0 {
			return sql.ErrUnknownConstraint.New(name)
		}
		def.Checks = slices.Delete(def.Checks, position, position+1)
		return nil
	})
}

func describeForeignKey(key sql.ForeignKeyConstraint) schema.ForeignKey {
	return schema.ForeignKey{
		Name: key.Name, Columns: key.Columns,
		ParentDatabase: key.ParentDatabase, ParentTable: key.ParentTable, ParentColumns: key.ParentColumns,
		OnUpdate: string(key.OnUpdate), OnDelete: string(key.OnDelete), Resolved: key.IsResolved,
	}
}

func foreignKeyPosition(def *schema.TableDef, name string) int {
	return slices.IndexFunc(def.ForeignKeys, func(k schema.ForeignKey) bool { return strings.EqualFold(k.Name, name) })
}

// ErrForeignDatabase refuses a foreign key whose parent is in another database.
var ErrForeignDatabase = sqlerr.Unsupported.New("A foreign key cannot span two databases: keep both tables in one")

// AddForeignKey adds an ordinary foreign key. Its name must be unique in the database.
func (t *Table) AddForeignKey(key sql.ForeignKeyConstraint) error {
	if !strings.EqualFold(key.ParentDatabase, t.desc.Database) {
		return ErrForeignDatabase
	}
	const setDefault = sql.ForeignKeyReferentialAction_SetDefault
	if key.OnUpdate == setDefault || key.OnDelete == setDefault {
		return sql.ErrForeignKeySetDefault.New()
	}

	return t.alter(func(def *schema.TableDef) error {
		database, err := t.tx.ExistingDatabase(t.desc.Home)
		if err != nil {
			return err
		}
		hasName := func(child *schema.Table) bool { return foreignKeyPosition(child.TableDef, key.Name) >= 0 }
		if slices.ContainsFunc(database.Children, hasName) {
			return sql.ErrForeignKeyDuplicateName.New(key.Name)
		}

		dependOnRows(t.tx, def)
		def.ForeignKeys = append(def.ForeignKeys, describeForeignKey(key))
		if database.Table(key.ParentTable) == nil {
			return nil
		}
		// A new revision of the parent makes those transactions fail that delete its rows without knowing of this key.
		_, err = alterTable(t.tx, database.Name, key.ParentTable, func(*schema.TableDef) error { return nil })
		return err
	})
}

// UpdateForeignKey replaces the named foreign key, in whichever table of the database declares it. The SQL engine may
// call it on the parent, and in the middle of a write, so it leaves [Table.Descriptor] as it is.
func (t *Table) UpdateForeignKey(name string, key sql.ForeignKeyConstraint) error {
	anyTable := func(*schema.Table) bool { return true }
	return t.replaceForeignKey(name, anyTable, describeForeignKey(key))
}

// DropForeignKey removes a foreign key that the table declares. It too leaves [Table.Descriptor] as it is.
func (t *Table) DropForeignKey(name string) error {
	thisTable := func(child *schema.Table) bool { return strings.EqualFold(child.Name, t.desc.Name) }
	return t.replaceForeignKey(name, thisTable)
}

// replaceForeignKey finds the named key among the tables that pass a test, and replaces it with one key or with none.
func (t *Table) replaceForeignKey(name string, among func(*schema.Table) bool, replacement ...schema.ForeignKey) error {
	database, err := t.tx.ExistingDatabase(t.desc.Home)
	if err != nil {
		return err
	}
	for _, child := range database.Children {
		position := foreignKeyPosition(child.TableDef, name)
		if position < 0 || !among(child) {
			continue
		}
		_, err = alterTable(t.tx, database.Name, child.Name, func(def *schema.TableDef) error {
			def.ForeignKeys = slices.Replace(def.ForeignKeys, position, position+1, replacement...)
			return nil
		})
		return err
	}
	return sql.ErrForeignKeyNotFound.New(name, t.desc.Name)
}
