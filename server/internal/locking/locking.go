// Package locking tells the catalog what it must know of a plan to lock the right rows: which scan finds the rows that
// a statement writes, which of them fail the filter or stay unchanged, and whether an INSERT overwrites duplicates.
// It also drops a sort that would make a scan lock more rows than its LIMIT returns.
//
// It works on plan nodes as the SQL engine builds their iterators, so it also serves the statements of triggers. Start
// at [Build].
package locking

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Build returns the iterator of a node, or nil to leave the node to others. stock builds the nodes below.
func Build(ctx *sql.Context, stock sql.NodeExecBuilder, node sql.Node, row sql.Row) (sql.RowIter, error) {
	switch node := node.(type) {
	case *plan.InsertInto:
		if table := onlyTable(node.Destination); table != nil && (node.IsReplace || node.OnDupExprs.HasUpdates()) {
			table.OverwriteDuplicates()
		}
	case *plan.DeleteFrom:
		if table := onlyTable(node.Child); table != nil {
			table.ScanToDelete()
		}
	case *plan.UpdateSource:
		return buildUpdateSource(ctx, stock, node, row)
	case *plan.TopN:
		if !node.CalcFoundRows && scansInOrder(ctx, node.Child, node.SortConditions) {
			return stock.Build(ctx, plan.NewLimit(node.Limit, node.Child), row)
		}
	case *plan.Sort:
		if scansInOrder(ctx, node.Child, node.SortConditions) {
			return stock.Build(ctx, node.Child, row)
		}
	case *plan.Filter:
		if table := tableOf(node.Child); table != nil && table.MayLockRows() {
			rows, err := stock.Build(ctx, node.Child, row)
			return &filter{RowIter: rows, condition: node.Expression, table: table}, err
		}
	}
	return nil, nil
}

// tableOf returns the table that a node reads directly, or nil.
func tableOf(node sql.Node) *catalog.Table {
	switch node := node.(type) {
	case *plan.TableAlias:
		return tableOf(node.Child)
	case sql.TableNode:
		table, _ := sql.GetUnderlyingTable(node.UnderlyingTable()).(*catalog.Table)
		return table
	}
	return nil
}

// onlyTable returns the table that all rows of a node come from, or nil if they are joined or derived.
func onlyTable(node sql.Node) *catalog.Table {
	if table := tableOf(node); table != nil {
		return table
	}
	switch node := node.(type) {
	case *plan.SubqueryAlias:
		return nil
	case *plan.TriggerExecutor:
		return onlyTable(node.Left())
	}
	if children := node.Children(); len(children) == 1 {
		return onlyTable(children[0])
	}
	return nil
}

// filter is the SQL engine's filter, which also tells the table of each row that it rejects.
type filter struct {
	sql.RowIter
	condition sql.Expression
	table     *catalog.Table
}

func (f *filter) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		row, err := f.RowIter.Next(ctx)
		if err != nil {
			return nil, err
		}
		truth, err := sql.EvaluateCondition(ctx, f.condition, row)
		if err != nil {
			return nil, err
		}
		if sql.IsTrue(truth) {
			return row, nil
		}
		f.table.RejectRow()
	}
}

// wrappedNodeKey is the context key of the node whose stock iterator is being built.
type wrappedNodeKey struct{}

func buildUpdateSource(
	ctx *sql.Context, stock sql.NodeExecBuilder, node *plan.UpdateSource, row sql.Row,
) (sql.RowIter, error) {
	table := onlyTable(node.Child)
	if table == nil || ctx.Value(wrappedNodeKey{}) == node {
		return nil, nil
	}
	table.ScanToUpdate()
	rows, err := stock.Build(ctx.WithContext(context.WithValue(ctx.Context, wrappedNodeKey{}, node)), node, row)
	return &updateSource{RowIter: rows, table: table}, err
}

// updateSource passes on the old and new version of each row that an UPDATE matches, and locks those that are equal.
type updateSource struct {
	sql.RowIter
	table *catalog.Table
}

func (u *updateSource) Next(ctx *sql.Context) (sql.Row, error) {
	both, err := u.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	old, updated := both[:len(both)/2], both[len(both)/2:]
	// If the versions cannot be compared, the SQL engine reports that itself.
	if same, _ := old.Equals(ctx, updated, u.table.Schema(ctx)); same {
		return both, u.table.LockUnchangedRow(ctx, old)
	}
	return both, nil
}
