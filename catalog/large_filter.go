package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/indexscan"
)

var _ sql.IndexSearchableTable = (*Table)(nil)

// SkipIndexCosting implements [sql.IndexSearchable]. The engine chooses the index for all but large filters.
func (*Table) SkipIndexCosting() bool { return false }

// LookupForExpressions implements [sql.IndexSearchable].
func (t *Table) LookupForExpressions(
	ctx *sql.Context, conjuncts ...sql.Expression,
) (sql.IndexLookup, *sql.FuncDepSet, sql.Expression, bool, error) {
	lookup, found, err := indexscan.Lookup(ctx, t, conjuncts)
	if !found || err != nil {
		return lookup, nil, nil, false, err
	}
	return lookup, new(sql.FuncDepSet), nil, true, nil
}
