package txn

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Session is what a transaction asks of its connection.
type Session interface {
	// Statement describes the running statement.
	Statement() Statement
	// May reports whether the user has a privilege on a table.
	May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool
}

// Statement holds the facts about the running statement that the SQL engine does not pass on.
type Statement struct {
	// Autocommit says that the statement is a transaction of its own, and can be run again.
	Autocommit bool
	// ForUpdate and ForShare say that under snapshot isolation it locks the rows of every table that it reads, and not
	// only those of the tables that its locking clause covers.
	ForUpdate, ForShare bool
	// Truncate tells TRUNCATE from a DELETE without WHERE. The SQL engine calls the same method for both.
	Truncate bool
	// Defines says that it changes a schema, Alters that it is an ALTER TABLE, and Updates that it is an UPDATE.
	Defines, Alters, Updates bool
}

// Privileged returns a test of whether the user has a privilege on a table.
func (tx *Tx) Privileged(ctx *sql.Context, privilege sql.PrivilegeType) func(*schema.Table) bool {
	return func(table *schema.Table) bool { return tx.session.May(ctx, privilege, table.Database, table.Name) }
}

// Readable returns a test of whether the user may read a table.
func (tx *Tx) Readable(ctx *sql.Context) func(*schema.Table) bool {
	return tx.Privileged(ctx, sql.PrivilegeType_Select)
}

// RequireSelect fails unless the user may read the table of that name, which need not exist.
func (tx *Tx) RequireSelect(ctx *sql.Context, database, table string) error {
	if tx.session.May(ctx, sql.PrivilegeType_Select, database, table) {
		return nil
	}
	return sqlerr.AccessDeniedToTable.New("SELECT command denied to user '%s' for table '%s'",
		ctx.Client().User, sqlerr.Excerpt(table))
}

const (
	// SolveTimeoutVariable names the system variable that limits a statement's time in the solver, in milliseconds.
	SolveTimeoutVariable = "meanwhile_solve_timeout"
	// DefaultSolveTimeout is the default of that variable.
	DefaultSolveTimeout = 10 * time.Second
)

// SolverBudget returns the time that the running statement has left for the solver. Its questions and its commit
// share that time.
func (tx *Tx) SolverBudget(ctx *sql.Context) *check.Budget {
	if tx.budget == nil {
		tx.budget = &check.Budget{Limit: DefaultSolveTimeout, Meter: &tx.store.solver}
		value, _ := ctx.GetSessionVariable(ctx, SolveTimeoutVariable) // Without the variable, the default stands.
		if milliseconds, set := value.(int64); set {
			tx.budget.Limit = time.Duration(milliseconds) * time.Millisecond
		}
	}
	return tx.budget
}
