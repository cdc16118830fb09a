package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// variableSizes is the memory of a connection's user variables, which outlive the statements that set them.
type variableSizes struct {
	byName map[string]int64
	total  int64
}

// resize refuses a value that would take the variables together beyond the limit of one statement.
func (v *variableSizes) resize(ctx *sql.Context, name string, value any) error {
	name = strings.ToLower(name)
	size := int64(budget.HashEntryBytes + len(name) + budget.Memory(value))
	growth := size - v.byName[name]
	if total := v.total + growth; growth > 0 && total > budget.MinBytes && total > budget.Limit(ctx) {
		return budget.Exceeded(budget.Limit(ctx))
	}
	if v.byName == nil {
		v.byName = map[string]int64{}
	}
	v.byName[name] = size
	v.total += growth
	return nil
}
