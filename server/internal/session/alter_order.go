package session

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// alterClause is a clause of ALTER TABLE that reads or rewrites the table's rows by the positions of its target schema.
type alterClause interface {
	sql.Node
	sql.SchemaTarget
	sql.Databaser
}

// alterInTableOrder runs a clause with its target schema in the order that the table's columns have now. The engine
// overlooks FIRST and AFTER in the earlier clauses of the statement, and would move cells into other columns. It
// returns nil if the order is right already.
func (e executor) alterInTableOrder(ctx *sql.Context, clause alterClause, target sql.Node, row sql.Row) (sql.RowIter, error) {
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
	return e.engine.Build(ctx, ordered, row)
}
