package ddl

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// addClauses applies the added clauses of CREATE TABLE or ALTER TABLE. The period comes first, because the constraints
// refer to it.
func (r Runner) addClauses(ctx *sql.Context, name ast.TableName, table *catalog.Table, clauses []syntax.Clause) error {
	for _, clause := range clauses {
		_, hasPeriod := table.Period()
		if clause.AddPeriod == nil || hasPeriod && clause.Optional {
			continue
		}
		if err := table.AddPeriod(ctx, *clause.AddPeriod); err != nil {
			return err
		}
	}

	for _, clause := range clauses {
		if err := r.addConstraint(ctx, name, table, clause); err != nil {
			return err
		}
	}
	return nil
}

func (r Runner) addConstraint(ctx *sql.Context, name ast.TableName, table *catalog.Table, clause syntax.Clause) error {
	switch {
	case clause.AddKey != nil:
		err := table.AddTemporalKey(ctx, *clause.AddKey)
		if clause.Optional && sql.ErrDuplicateKey.Is(err) {
			return nil
		}
		return err
	case clause.AddReference != nil:
		return r.addReference(ctx, name, table, clause)
	case clause.AlterConstraint != "":
		return table.Enforce(ctx, clause.AlterConstraint, clause.Enforced)
	case clause.Declare != nil:
		return r.applyDeclaration(ctx, catalog.Named(lookup.Database(ctx, name)), clause.Declare)
	}
	return nil
}

// addReference adds a temporal foreign key, whose parent must be in the same database.
func (r Runner) addReference(ctx *sql.Context, name ast.TableName, table *catalog.Table, clause syntax.Clause) error {
	key := clause.AddReference
	parent := key.Parent
	parent.DbQualifier = ast.NewTableIdent(cmp.Or(parent.DbQualifier.String(), lookup.Database(ctx, name)))
	if _, err := commonDatabase(ctx, ast.TableNames{name, parent}); err != nil {
		return catalog.ErrForeignDatabase
	}
	if err := r.Access.Require(ctx, sql.PrivilegeType_References, parent); err != nil {
		return err
	}

	if clause.Optional && table.HasReference(key.Name) {
		return nil
	}
	return table.AddReference(ctx, key.Period, key.Reference)
}

// EnforceStatement returns the tree of ALTER TABLE table ALTER CONSTRAINT constraint ENFORCED.
func EnforceStatement(database, table, constraint string) ast.Statement {
	name := ast.TableName{DbQualifier: ast.NewTableIdent(database), Name: ast.NewTableIdent(table)}
	return ast.InjectedStatement{Statement: &syntax.Definition{
		Stock:   &ast.AlterTable{Table: name},
		Clauses: []syntax.Clause{{AlterConstraint: constraint, Enforced: true}},
	}}
}
