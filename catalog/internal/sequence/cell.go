package sequence

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// NumberIn returns the number in an AUTO_INCREMENT cell if a sequence could have handed it out, and otherwise 0.
func NumberIn(ctx *sql.Context, cell any) uint64 {
	converted, inRange, err := types.Uint64.Convert(ctx, cell)
	if number, isNumber := converted.(uint64); isNumber && err == nil && inRange == sql.InRange {
		return number
	}
	return 0
}
