package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// This file has the ordinary constraints, CHECK and FOREIGN KEY. The catalog stores them, and the SQL engine enforces
// them.

// GetChecks implements [sql.CheckTable].
func (t *Table) GetChecks(*sql.Context) ([]sql.CheckDefinition, error) {
	checks := make([]sql.CheckDefinition, len(t.desc.Checks))
	for i, c := range t.desc.Checks {
		checks[i] = sql.CheckDefinition{Name: c.Name, CheckExpression: c.Expression, Enforced: c.Enforced}
	}
	return checks, nil
}

// CreateCheck implements [sql.CheckAlterableTable]. The SQL engine has tested the rows.
func (t *Table) CreateCheck(ctx *sql.Context, added *sql.CheckDefinition) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.AddCheck(added) })
}

// DropCheck implements [sql.CheckAlterableTable].
func (t *Table) DropCheck(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.DropCheck(name) })
}

func foreignKeyOf(child *schema.Table, key schema.ForeignKey) sql.ForeignKeyConstraint {
	return sql.ForeignKeyConstraint{
		Name:           key.Name,
		Database:       child.Database,
		Table:          child.Name,
		Columns:        slices.Clone(key.Columns),
		ParentDatabase: key.ParentDatabase,
		ParentTable:    key.ParentTable,
		ParentColumns:  slices.Clone(key.ParentColumns),
		OnUpdate:       sql.ForeignKeyReferentialAction(key.OnUpdate),
		OnDelete:       sql.ForeignKeyReferentialAction(key.OnDelete),
		IsResolved:     key.Resolved,
	}
}

// GetDeclaredForeignKeys implements [sql.ForeignKeyTable]. It sees changes made through other uses of the table.
func (t *Table) GetDeclaredForeignKeys(ctx *sql.Context) (keys []sql.ForeignKeyConstraint, err error) {
	_, database, err := t.home().open(ctx)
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
	_, database, err := t.home().open(ctx)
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
var ErrForeignDatabase = ddl.ErrForeignDatabase

// AddForeignKey implements [sql.ForeignKeyTable]. The SQL engine has tested the rows.
func (t *Table) AddForeignKey(ctx *sql.Context, key sql.ForeignKeyConstraint) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.AddForeignKey(key) })
}

// UpdateForeignKey implements [sql.ForeignKeyTable]. It keeps the table's read point, because the SQL engine may call
// it in the middle of a write.
func (t *Table) UpdateForeignKey(ctx *sql.Context, name string, key sql.ForeignKeyConstraint) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.UpdateForeignKey(name, key) })
}

// DropForeignKey implements [sql.ForeignKeyTable].
func (t *Table) DropForeignKey(ctx *sql.Context, name, _, _ string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.DropForeignKey(name) })
}

// ChecksForeignKeys reports whether foreign_key_checks is on. While it is off, tables may be created and dropped in any
// order.
func ChecksForeignKeys(ctx *sql.Context) bool { return ddl.ChecksForeignKeys(ctx) }
