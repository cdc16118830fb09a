package executor

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// alterClause is a part of ALTER TABLE that finds the cells of a row by their positions in its target schema.
type alterClause interface {
	sql.Node
	sql.SchemaTarget
	sql.Databaser
}

// alterInTableOrder runs a part of ALTER TABLE with its target schema in the current order of the table's columns. The
// SQL engine overlooks FIRST and AFTER in the earlier parts of the statement, and would move cells into other columns.
// It declines if the order is already right.
func (b Builder) alterInTableOrder(
	ctx *sql.Context, clause alterClause, target sql.Node, row sql.Row,
) (sql.RowIter, error) {
	named, hasName := target.(sql.Nameable)
	if !hasName {
		return nil, nil
	}
	table, err := catalog.Named(clause.Database().Name()).Table(ctx, named.Name())
	if table == nil {
		return nil, err
	}

	current := table.Schema(ctx)
	byPosition := func(a, b *sql.Column) int {
		return cmp.Compare(current.IndexOfColName(a.Name), current.IndexOfColName(b.Name))
	}
	if slices.IsSortedFunc(clause.TargetSchema(), byPosition) {
		return nil, nil
	}

	ordered, err := clause.WithTargetSchema(slices.SortedStableFunc(slices.Values(clause.TargetSchema()), byPosition))
	if err != nil {
		return nil, err
	}
	return b.stock.Build(ctx, ordered, row)
}
