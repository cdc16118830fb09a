package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// GetChecks implements [sql.CheckTable].
func (t *Table) GetChecks(*sql.Context) ([]sql.CheckDefinition, error) {
	checks := make([]sql.CheckDefinition, len(t.desc.Checks))
	for i, c := range t.desc.Checks {
		checks[i] = sql.CheckDefinition{Name: c.Name, CheckExpression: c.Expression, Enforced: c.Enforced}
	}
	return checks, nil
}

func checkPosition(def *schema.TableDef, name string) int {
	return slices.IndexFunc(def.Checks, func(c schema.Check) bool { return strings.EqualFold(c.Name, name) })
}

// CreateCheck implements [sql.CheckAlterableTable]. The engine has tested the rows.
func (t *Table) CreateCheck(ctx *sql.Context, check *sql.CheckDefinition) error {
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		name := check.Name
		for n := 1; name == "" || checkPosition(def, name) >= 0; n++ {
			if check.Name != "" {
				return sql.ErrDuplicateCheckName.New(name)
			}
			name = fmt.Sprintf("%s_chk_%d", def.Name, n)
		}
		tx.pinRows(def)
		def.Checks = append(def.Checks, schema.Check{Name: name, Expression: check.CheckExpression, Enforced: check.Enforced})
		return schema.CheckName(check.Name)
	})
}

// DropCheck implements [sql.CheckAlterableTable].
func (t *Table) DropCheck(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(_ *Tx, def *schema.TableDef) error {
		position := checkPosition(def, name)
		if position < 0 {
			return sql.ErrUnknownConstraint.New(name)
		}
		def.Checks = slices.Delete(def.Checks, position, position+1)
		return nil
	})
}

func foreignKeyOf(child *schema.Table, key schema.ForeignKey) sql.ForeignKeyConstraint {
	return sql.ForeignKeyConstraint{
		Name: key.Name, Database: child.Database, Table: child.Name, Columns: slices.Clone(key.Columns),
		ParentDatabase: key.ParentDatabase, ParentTable: key.ParentTable, ParentColumns: slices.Clone(key.ParentColumns),
		OnUpdate: sql.ForeignKeyReferentialAction(key.OnUpdate), OnDelete: sql.ForeignKeyReferentialAction(key.OnDelete),
		IsResolved: key.Resolved,
	}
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

// GetDeclaredForeignKeys implements [sql.ForeignKeyTable]. It sees changes made through other uses of the table.
func (t *Table) GetDeclaredForeignKeys(ctx *sql.Context) (keys []sql.ForeignKeyConstraint, err error) {
	_, database, err := Database{t.desc.Home}.open(ctx)
	if err != nil {
		return nil, err
	}
	if current := database.Table(t.desc.Name); current != nil {
		for _, key := range current.ForeignKeys {
			keys = append(keys, foreignKeyOf(current, key))
		}
	}
	slices.SortFunc(keys, func(a, b sql.ForeignKeyConstraint) int { return strings.Compare(a.Name, b.Name) })
	return keys, nil
}

// GetReferencedForeignKeys implements [sql.ForeignKeyTable].
func (t *Table) GetReferencedForeignKeys(ctx *sql.Context) (keys []sql.ForeignKeyConstraint, err error) {
	_, database, err := Database{t.desc.Home}.open(ctx)
	if err != nil {
		return nil, err
	}
	for _, child := range database.Children {
		for _, key := range child.ForeignKeys {
			if strings.EqualFold(key.ParentTable, t.desc.Name) {
				keys = append(keys, foreignKeyOf(child, key))
			}
		}
	}
	return keys, nil
}

// ErrForeignDatabase refuses a foreign key whose parent is in another database.
var ErrForeignDatabase = sqlerr.Unsupported.New("A foreign key cannot span two databases: keep both tables in one")

// AddForeignKey implements [sql.ForeignKeyTable]. The engine has tested the rows.
func (t *Table) AddForeignKey(ctx *sql.Context, key sql.ForeignKeyConstraint) error {
	if !strings.EqualFold(key.ParentDatabase, t.desc.Database) {
		return ErrForeignDatabase
	} else if key.OnUpdate == sql.ForeignKeyReferentialAction_SetDefault || key.OnDelete == sql.ForeignKeyReferentialAction_SetDefault {
		return sql.ErrForeignKeySetDefault.New()
	}
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		database, err := tx.core.ExistingDatabase(t.desc.Home)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(database.Children, func(c *schema.Table) bool { return foreignKeyPosition(c.TableDef, key.Name) >= 0 }) {
			return sql.ErrForeignKeyDuplicateName.New(key.Name)
		}
		tx.pinRows(def)
		def.ForeignKeys = append(def.ForeignKeys, describeForeignKey(key))
		if database.Table(key.ParentTable) != nil {
			// A new revision stops the transactions that delete parent rows without knowing of this key.
			_, err = tx.alterTable(database.Name, key.ParentTable, func(*schema.TableDef) error { return nil })
		}
		return err
	})
}

// UpdateForeignKey implements [sql.ForeignKeyTable].
func (t *Table) UpdateForeignKey(ctx *sql.Context, name string, key sql.ForeignKeyConstraint) error {
	return t.changeForeignKey(ctx, name, describeForeignKey(key))
}

// DropForeignKey implements [sql.ForeignKeyTable].
func (t *Table) DropForeignKey(ctx *sql.Context, name, _, _ string) error {
	return t.changeForeignKey(ctx, name)
}

// changeForeignKey may be called on the parent, and in the middle of a write, whose read point it keeps.
func (t *Table) changeForeignKey(ctx *sql.Context, name string, replacement ...schema.ForeignKey) error {
	tx, database, err := Database{t.desc.Home}.open(ctx)
	if err != nil {
		return err
	}
	for _, child := range database.Children {
		position := foreignKeyPosition(child.TableDef, name)
		if position >= 0 && (len(replacement) > 0 || strings.EqualFold(child.Name, t.desc.Name)) {
			_, err = tx.alterTable(database.Name, child.Name, func(def *schema.TableDef) error {
				def.ForeignKeys = slices.Replace(def.ForeignKeys, position, position+1, replacement...)
				return nil
			})
			return err
		}
	}
	return sql.ErrForeignKeyNotFound.New(name, t.desc.Name)
}
