// Package fastpath tells every layer whether a connection allows fast paths and caches. They never change a result,
// so tests turn them off and compare.
package fastpath

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
)

// Variable is the system variable that turns fast paths and caches off.
const Variable = "meanwhile_fast_paths"

// Enabled reports whether fast paths and caches are allowed. Work that belongs to no connection may always use them.
func Enabled(ctx context.Context) bool {
	statement, isStatement := ctx.(*sql.Context)
	if !isStatement {
		return true
	}
	value, err := statement.GetSessionVariable(statement, Variable)
	return err != nil || value != int8(0)
}
