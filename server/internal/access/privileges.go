package access

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
)

// This file checks the privileges for statements that the SQL engine does not run, and for those where it requires too
// little of a user or too much.

// May reports whether the session's user has a privilege on a table. An empty table stands for the whole database.
func (c *Control) May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool {
	subject := sql.PrivilegeCheckSubject{Database: database, Table: table}
	return c.memory.UserHasPrivileges(ctx, sql.NewPrivilegedOperation(subject, privilege))
}

func (c *Control) isSuper(ctx *sql.Context) bool {
	return c.memory.UserActivePrivilegeSet(ctx).Has(sql.PrivilegeType_Super)
}

// Require fails unless the user has a privilege on a table, which need not exist.
func (c *Control) Require(ctx *sql.Context, privilege sql.PrivilegeType, table ast.TableName) error {
	database := lookup.Database(ctx, table)
	if database == "" {
		return sql.ErrNoDatabaseSelected.New()
	}
	if !c.May(ctx, privilege, database, table.Name.String()) {
		return sqlerr.AccessDeniedToTable.New("%s command denied to user '%s' for table '%s'",
			privilege, ctx.Client().User, table.Name.String())
	}
	return nil
}

// OpenTable returns a table, and fails unless it exists and the user has a privilege on it.
func (c *Control) OpenTable(ctx *sql.Context, privilege sql.PrivilegeType, name ast.TableName) (*catalog.Table, error) {
	if err := c.Require(ctx, privilege, name); err != nil {
		return nil, err
	}
	table, err := lookup.Table(ctx, name)
	if table == nil && err == nil {
		err = sql.ErrTableNotFound.New(name.Name.String())
	}
	return table, err
}

// CheckReadDeclarations fails unless the user may see the rules and granularities of a database.
func (c *Control) CheckReadDeclarations(ctx *sql.Context, database string) error {
	return c.requireAnyOnDatabase(ctx, database, sql.PrivilegeType_Select, sql.PrivilegeType_Alter)
}

// CheckChangeDeclarations fails unless the user may change the rules and granularities of a database.
func (c *Control) CheckChangeDeclarations(ctx *sql.Context, database string) error {
	return c.requireAnyOnDatabase(ctx, database, sql.PrivilegeType_Alter)
}

func (c *Control) requireAnyOnDatabase(ctx *sql.Context, database string, privileges ...sql.PrivilegeType) error {
	if database == "" {
		return sql.ErrNoDatabaseSelected.New()
	}
	if slices.ContainsFunc(privileges, func(p sql.PrivilegeType) bool { return c.May(ctx, p, database, "") }) {
		return nil
	}
	return sqlerr.AccessDeniedToDatabase.New(
		"Access denied for user '%s' to the rules and granularities of database '%s': that takes %s on the database",
		ctx.Client().User, sqlerr.Excerpt(database), privileges[0])
}

// CheckSet requires SUPER for a SET that changes a variable for other connections.
func (c *Control) CheckSet(ctx *sql.Context, set *ast.Set) error {
	for _, assignment := range set.Exprs {
		if assignment.Scope != ast.SetScope_User && isGlobal(assignment) {
			return c.CheckGlobal(ctx)
		}
	}
	return nil
}

// CheckGlobal fails unless the user may change global variables, whether running or persisted.
func (c *Control) CheckGlobal(ctx *sql.Context) error {
	if !c.isSuper(ctx) {
		return sqlerr.NeedsPrivilege.New("Access denied; you need the SUPER privilege to set a global variable")
	}
	return nil
}

// isGlobal looks at every word of an assignment's target, because the parser may leave the scope in any part of it.
func isGlobal(assignment *ast.SetVarExpr) bool {
	name := assignment.Name
	target := strings.ToLower(string(assignment.Scope) + " " + name.Qualifier.String() + " " + name.Name.String())
	words := strings.FieldsFunc(target, func(r rune) bool { return strings.ContainsRune(" @.`", r) })
	return slices.ContainsFunc(words, func(word string) bool {
		return word == "global" || word == "persist" || word == "persist_only"
	})
}

// CheckUpsert requires UPDATE for an INSERT with ON DUPLICATE KEY UPDATE.
func (c *Control) CheckUpsert(ctx *sql.Context, insert *ast.Insert) error {
	if insert.OnDup == nil {
		return nil
	}
	database, table := lookup.Database(ctx, insert.Table), insert.Table.Name.String()
	if database == "" || c.May(ctx, sql.PrivilegeType_Update, database, table) {
		return nil
	}
	return sqlerr.AccessDeniedToTable.New("UPDATE command denied to user '%s' for table '%s'",
		ctx.Client().User, sqlerr.Excerpt(table))
}

// CheckPrepared applies the checks above to a prepared statement that the SQL engine executes by itself.
func (c *Control) CheckPrepared(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.Set:
		return c.CheckSet(ctx, tree)
	case *ast.Insert:
		return c.CheckUpsert(ctx, tree)
	}
	return nil
}

// AuthorizeKill lets users kill their own connections, where the SQL engine would always require SUPER. It returns a
// copy of the statement that the SQL engine does not check again.
func (c *Control) AuthorizeKill(ctx *sql.Context, kill *ast.Kill, processes []sql.Process) (*ast.Kill, error) {
	id := ast.String(kill.ConnID)
	position := slices.IndexFunc(processes, func(p sql.Process) bool {
		return strconv.FormatUint(uint64(p.Connection), 10) == id
	})
	if _, isLiteral := kill.ConnID.(*ast.SQLVal); position < 0 && isLiteral {
		return nil, sqlerr.NoSuchThread.New("Unknown thread id: %s", sqlerr.Excerpt(id))
	}
	isOwn := position >= 0 && processes[position].User == ctx.Client().User
	if !isOwn && !c.isSuper(ctx) {
		return nil, sqlerr.NotOwner.New("You are not owner of thread %s", sqlerr.Excerpt(id))
	}

	authorized := *kill
	authorized.Auth = ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
	return &authorized, nil
}
