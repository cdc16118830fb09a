// Package ddl runs the statements that change a schema.
//
// The SQL engine knows nothing of periods, temporal keys, rules or granularities. The parser therefore splits a
// statement into an ordinary part and a list of added clauses ([syntax.Definition]). This package hands the ordinary
// part to the SQL engine and the clauses to the catalog, in an order that works.
//
// Invariants:
//
//  1. All steps of a statement run in the caller's transaction. The caller undoes them if one fails.
//  2. The SQL engine checks the privileges for what it runs. This package checks them for what it sends straight to the
//     catalog.
//
// Start at [Runner.Run].
package ddl

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// SQLEngine runs parts of the current statement, with that statement's parameters.
type SQLEngine interface {
	// Run executes a part, and sends its result to the client.
	Run(ctx *sql.Context, part ast.Statement) error
	// Columns returns the columns of a query without executing it.
	Columns(ctx *sql.Context, query ast.SelectStatement) (sql.Schema, error)
}

// Runner runs one statement.
type Runner struct {
	Engine SQLEngine
	Access *access.Control
	Result reply.Result
}

// Run executes a definition, whose ordinary part is an [*ast.DDL] or an [*ast.AlterTable].
func (r Runner) Run(ctx *sql.Context, definition syntax.Definition) error {
	if alter, isAlter := definition.Stock.(*ast.AlterTable); isAlter {
		return r.alterTable(ctx, alter, definition.Clauses)
	}

	tree := definition.Stock.(*ast.DDL)
	switch {
	case tree.Action == ast.RenameStr:
		return r.renameTables(ctx, tree)
	case tree.Action == ast.DropStr && tree.Temporary:
		return r.dropTemporary(ctx, tree)
	case tree.OptLike != nil:
		return r.createLike(ctx, tree)
	case definition.Clauses != nil || tree.OptSelect != nil && tree.TableSpec != nil,
		tree.Action == ast.CreateStr && declaresUnsigned(tree.TableSpec),
		tree.Action == ast.CreateStr && tree.TableSpec != nil &&
			slices.ContainsFunc(tree.TableSpec.Indexes, isOnExpression):
		return r.createTable(ctx, tree, definition.Clauses)
	}
	return r.Engine.Run(ctx, tree)
}

// dropTemporary runs DROP TEMPORARY TABLE. The SQL engine would also drop an ordinary table of the same name.
func (r Runner) dropTemporary(ctx *sql.Context, drop *ast.DDL) error {
	for _, name := range drop.FromTables {
		table, err := lookup.Table(ctx, name)
		if err != nil {
			return err
		}

		if table != nil && table.IsTemporary() {
			err = catalog.Named(lookup.Database(ctx, name)).DropTable(ctx, table.Name())
		} else if !drop.IfExists {
			err = sql.ErrUnknownTable.New(name.Name.String())
		}
		if err != nil {
			return err
		}
	}
	return reply.OK(ctx, r.Result, nil)
}

// renameTables runs RENAME TABLE with the tables' database as the current one, because the SQL engine ignores the
// databases that qualify their names.
func (r Runner) renameTables(ctx *sql.Context, rename *ast.DDL) error {
	database, err := commonDatabase(ctx, slices.Concat(rename.FromTables, rename.ToTables))
	if err != nil {
		return err
	}
	defer ctx.SetCurrentDatabase(ctx.GetCurrentDatabase())
	ctx.SetCurrentDatabase(database)
	return r.Engine.Run(ctx, rename)
}

// commonDatabase returns the database of some tables, and fails unless they all have the same one.
func commonDatabase(ctx *sql.Context, tables ast.TableNames) (string, error) {
	database := lookup.Database(ctx, tables[0])
	for _, table := range tables[1:] {
		if !strings.EqualFold(lookup.Database(ctx, table), database) {
			return "", sqlerr.Unsupported.New(
				"A table cannot move to another database: make it there, and copy its rows")
		}
	}
	return database, nil
}
