// Package fastpath tells every layer whether a connection allows fast paths and caches.
package fastpath

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
)

// Variable is the system variable that turns them off.
const Variable = "meanwhile_fast_paths"

// Enabled reports whether they are allowed. They are in work that belongs to no connection.
func Enabled(ctx context.Context) bool {
	statement, isStatement := ctx.(*sql.Context)
	if !isStatement {
		return true
	}
	value, err := statement.GetSessionVariable(statement, Variable)
	return err != nil || value != int8(0)
}
