package ddl

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// alterTable runs the parts of ALTER TABLE in the order of their dependencies, whatever order they were written in. It
// drops temporal foreign keys and temporal keys, then the period. It then runs the ordinary parts, and adds the
// temporal clauses last.
func (r Runner) alterTable(ctx *sql.Context, alter *ast.AlterTable, clauses []syntax.Clause) error {
	keyDrops, ordinary, err := r.dropReferences(ctx, alter)
	if err != nil {
		return err
	}

	// The statement may rename the table, even more than once.
	names := ast.TableNames{alter.Table}
	for _, part := range ordinary {
		names = append(names, part.ToTables...)
	}
	database, err := commonDatabase(ctx, names)
	if err != nil {
		return err
	}
	if len(names) > 1 {
		defer ctx.SetCurrentDatabase(ctx.GetCurrentDatabase())
		ctx.SetCurrentDatabase(database)
	}

	if keyDrops != nil {
		if err := r.Engine.Run(ctx, withParts(alter, keyDrops)); err != nil {
			return err
		}
	}
	if err := r.dropPeriods(ctx, alter.Table, clauses); err != nil {
		return err
	}
	if ordinary != nil || len(alter.Statements)+len(clauses) == 0 {
		if err := r.Engine.Run(ctx, withParts(alter, ordinary)); err != nil {
			return err
		}
	}

	finalName := names[len(names)-1]
	for _, part := range ordinary {
		if err := applyUnsigned(ctx, finalName, part.TableSpec); err != nil {
			return err
		}
	}
	if clauses == nil {
		return nil
	}

	table, err := r.Access.OpenTable(ctx, sql.PrivilegeType_Alter, finalName)
	if err != nil {
		return err
	}
	return r.addClauses(ctx, finalName, table, clauses)
}

func withParts(alter *ast.AlterTable, parts []*ast.DDL) *ast.AlterTable {
	partial := *alter
	partial.Statements = parts
	return &partial
}

// dropReferences runs the parts that drop temporal foreign keys, and returns the other parts. Those that drop temporal
// keys are returned separately, rewritten as DROP INDEX.
func (r Runner) dropReferences(ctx *sql.Context, alter *ast.AlterTable) (keyDrops, ordinary []*ast.DDL, _ error) {
	table, err := lookup.Table(ctx, alter.Table)
	if err != nil {
		return nil, nil, err
	}

	for _, part := range alter.Statements {
		if reference := droppedReference(table, part); reference != "" {
			if err := r.Access.Require(ctx, sql.PrivilegeType_Alter, alter.Table); err != nil {
				return nil, nil, err
			}
			if err := table.DropReference(ctx, reference); err != nil {
				return nil, nil, err
			}
			continue
		}

		key := droppedTemporalKey(table, part)
		if key == "" {
			ordinary = append(ordinary, part)
			continue
		}
		keyDrops = append(keyDrops, &ast.DDL{
			Action: ast.AlterStr, Table: part.Table, Auth: part.Auth,
			IndexSpec: &ast.IndexSpec{Action: ast.DropStr, ToName: ast.NewColIdent(key)},
		})
	}
	return keyDrops, ordinary, nil
}

// droppedReference returns the name of the temporal foreign key that a part of ALTER TABLE drops, or "".
func droppedReference(table *catalog.Table, part *ast.DDL) string {
	if table == nil || part.ConstraintAction != ast.DropStr {
		return ""
	}
	dropped := part.TableSpec.Constraints[0]
	if _, isCheck := dropped.Details.(*ast.CheckConstraintDefinition); isCheck || !table.HasReference(dropped.Name) {
		return ""
	}
	return dropped.Name
}

// droppedTemporalKey returns the name of the temporal key that a part of ALTER TABLE drops, or "".
func droppedTemporalKey(table *catalog.Table, part *ast.DDL) string {
	var name string
	switch {
	case table == nil:
		return ""
	case part.IndexSpec != nil && part.IndexSpec.Action == ast.DropStr && part.IndexSpec.Type == ast.PrimaryStr:
		name = "PRIMARY"
	case part.IndexSpec != nil && part.IndexSpec.Action == ast.DropStr:
		name = part.IndexSpec.ToName.String()
	case part.ConstraintAction == ast.DropStr && part.TableSpec.Constraints[0].Details == nil:
		name = part.TableSpec.Constraints[0].Name
	}
	for _, key := range table.TemporalKeys() {
		if strings.EqualFold(key.Name, name) {
			return key.Name
		}
	}
	return ""
}

func (r Runner) dropPeriods(ctx *sql.Context, name ast.TableName, clauses []syntax.Clause) error {
	for _, clause := range clauses {
		if clause.DropPeriod == "" {
			continue
		}
		table, err := r.Access.OpenTable(ctx, sql.PrivilegeType_Alter, name)
		if err != nil {
			return err
		}
		err = table.DropPeriod(ctx, clause.DropPeriod)
		if err != nil && (!clause.Optional || !sqlerr.CannotDrop.Is(err)) {
			return err
		}
	}
	return nil
}
