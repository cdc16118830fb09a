package catalog

import (
	"errors"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/query"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// Session is what the catalog needs of the session in a [sql.Context].
type Session interface {
	// Tx returns the open transaction, and begins one if there is none.
	Tx(ctx *sql.Context) (*Tx, error)
	// Statement describes the running statement.
	Statement() Statement
	// Loaded tells the session which database a view, trigger or procedure is from, before the SQL engine parses its
	// statement.
	Loaded(database, statement string)
	// Retarget returns the statement of a trigger after a table has been renamed.
	Retarget(trigger sql.TriggerDefinition, from, to string) string
	// Temporaries returns the connection's temporary tables.
	Temporaries() *Temporaries
	// May reports whether the user has a privilege on a table.
	May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool
}

// Statement holds the facts about the running statement that the SQL engine does not pass on.
type Statement = txn.Statement

var errNoSession = errors.New("tables cannot be read here")

// currentTx returns the transaction of the context's session, and begins one if there is none.
func currentTx(ctx *sql.Context) (*Tx, error) {
	session, ours := ctx.Session.(Session)
	if !ours {
		return nil, errNoSession
	}
	return session.Tx(ctx)
}

// Variables returns the system variables that the catalog reads.
func Variables() []sql.SystemVariable {
	return []sql.SystemVariable{
		positiveVariable(txn.SolveTimeoutVariable, math.MaxInt32, txn.DefaultSolveTimeout.Milliseconds()),
		positiveVariable(query.DatalogDepthVariable, datalog.MaxDepth, datalog.DefaultDepth),
		timeZoneVariable(),
	}
}

// positiveVariable returns an integer variable that can be set globally and for a session.
func positiveVariable(name string, maximum, initial int64) sql.SystemVariable {
	return &sql.MysqlSystemVariable{
		Name:    name,
		Scope:   sql.GetMysqlScope(sql.SystemVariableScope_Both),
		Dynamic: true,
		Type:    types.NewSystemIntType(name, 1, maximum, false),
		Default: initial,
	}
}
