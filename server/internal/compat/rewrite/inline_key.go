package rewrite

import ast "github.com/dolthub/vitess/go/vt/sqlparser"

// The stock parser does not export these values of [ast.ColumnKeyOption].
const (
	inlineNoKey      ast.ColumnKeyOption = 0
	inlinePrimaryKey ast.ColumnKeyOption = 1
	// inlineBareKey is KEY alone, which in a column's definition means PRIMARY KEY.
	inlineBareKey ast.ColumnKeyOption = 5
)

// ExpandBareKeys turns each KEY in a column's definition into PRIMARY KEY. The SQL engine ignores the short form.
func ExpandBareKeys(spec *ast.TableSpec) {
	if spec == nil {
		return
	}
	for _, column := range spec.Columns {
		if column.Type.KeyOpt == inlineBareKey {
			column.Type.KeyOpt = inlinePrimaryKey
		}
	}
}

// SeparateInlineKeys moves keys out of the column definitions of ALTER TABLE into parts of their own. The SQL engine
// ignores an inline REFERENCES there, and also the inline PRIMARY KEY of a new column without AUTO_INCREMENT.
func SeparateInlineKeys(alter *ast.AlterTable) {
	for _, part := range alter.Statements {
		if part.ColumnAction == "" || part.TableSpec == nil {
			continue
		}
		ExpandBareKeys(part.TableSpec)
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
