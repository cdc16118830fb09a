package executor

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// distinct compares texts by their collation, and charges its hash table to the statement. The SQL engine's DISTINCT
// compares bytes, and has no memory limit.
func (b Builder) distinct(ctx *sql.Context, node *plan.Distinct, row sql.Row) (sql.RowIter, error) {
	var hasher iters.DistinctHasher = node.Hasher()
	if columns := node.Schema(ctx); len(node.DistinctOn()) == 0 && hasFoldingCollation(columns) {
		hasher = collationHasher(columns)
	}
	rows, err := b.stock.Build(ctx, node.Child, row)
	if err != nil {
		return nil, err
	}
	return &meteredIter{iters.NewDistinctIter(ctx, rows, hasher), keepsHash}, nil
}

// hasFoldingCollation reports whether some column has a collation under which different texts are equal.
func hasFoldingCollation(columns sql.Schema) bool {
	return slices.ContainsFunc(columns, func(column *sql.Column) bool {
		text, isText := column.Type.(types.StringType)
		return isText && text.Collation() != sql.Collation_binary && !strings.HasSuffix(text.Collation().Name(), "_bin")
	})
}

// collationHasher gives equal hashes to rows that are equal under the collations of their columns.
type collationHasher sql.Schema

// HashOf skips the cells of an enclosing statement, which come first in the row.
func (columns collationHasher) HashOf(ctx *sql.Context, row sql.Row) (uint64, error) {
	return hash.HashOf(ctx, sql.Schema(columns), row[max(0, len(row)-len(columns)):])
}
