package syntax

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// The stock parser does not export these values of [ast.ColumnKeyOption].
const (
	inlineNoKey      ast.ColumnKeyOption = 0
	inlinePrimaryKey ast.ColumnKeyOption = 1
	// inlineBareKey is KEY alone, which in a column's definition means PRIMARY KEY.
	inlineBareKey ast.ColumnKeyOption = 5
)

// honourBareKeys spells out each KEY that stands for PRIMARY KEY. The engine would ignore it.
func honourBareKeys(spec *ast.TableSpec) {
	if spec == nil {
		return
	}
	for _, column := range spec.Columns {
		if column.Type.KeyOpt == inlineBareKey {
			column.Type.KeyOpt = inlinePrimaryKey
		}
	}
}

// separateInlineKeys gives a clause of its own to each key in a column's definition that the engine's ALTER TABLE would
// ignore: REFERENCES always, and the PRIMARY KEY of a new column unless it has AUTO_INCREMENT.
func separateInlineKeys(alter *ast.AlterTable) {
	for _, part := range alter.Statements {
		if part.ColumnAction == "" || part.TableSpec == nil {
			continue
		}
		honourBareKeys(part.TableSpec)
		column := part.TableSpec.Columns[0]
		if key := column.Type.ForeignKeyDef; key != nil {
			key.Source = ast.Columns{column.Name}
			column.Type.ForeignKeyDef = nil
			alter.Statements = append(alter.Statements, &ast.DDL{
				Action: ast.AlterStr, ConstraintAction: ast.AddStr, Table: part.Table, Auth: part.Auth,
				TableSpec: &ast.TableSpec{Constraints: []*ast.ConstraintDefinition{{Details: key}}},
			})
		}
		if part.ColumnAction == ast.AddStr && column.Type.KeyOpt == inlinePrimaryKey && !column.Type.Autoincrement {
			column.Type.KeyOpt = inlineNoKey
			column.Type.NotNull = true
			alter.Statements = append(alter.Statements, &ast.DDL{
				Action: ast.AlterStr, Table: part.Table, Auth: part.Auth,
				IndexSpec: &ast.IndexSpec{
					Action: ast.CreateStr, Type: ast.PrimaryStr, Fields: []*ast.IndexField{{Column: column.Name}},
				},
			})
		}
	}
}
