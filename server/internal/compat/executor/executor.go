// Package executor runs the plan nodes that the SQL engine (go-mysql-server) gets wrong, or runs without limits.
//
// The SQL engine offers every node to [Builder.Build] before it builds the node itself. Build either runs the node,
// hands the SQL engine a corrected one, or declines. The comment on each correction names the fault that it works
// around.
//
// Invariants:
//
//  1. A method that returns a nil iterator and no error has declined, and the SQL engine runs the node unchanged.
//  2. A node that is handed back to the SQL engine comes to Build again. So that this ends, the node must either need
//     no more correction, or be marked by [leaveToStock].
//  3. An operator that keeps rows in memory charges them to the statement's budget, and stops when the statement is
//     interrupted.
//
// Start at [Builder.Build], which lists the nodes.
package executor

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Builder builds iterators for the nodes that need a correction.
type Builder struct {
	stock sql.NodeExecBuilder
}

// New returns a builder that uses the SQL engine's own for the children of a node.
func New(stock sql.NodeExecBuilder) Builder { return Builder{stock} }

// Build returns nil for a node that needs no correction. row holds the cells of the enclosing query or trigger.
func (b Builder) Build(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	switch node := node.(type) {
	case meteredNode:
		rows, err := b.stock.Build(ctx, node.Node, row)
		return metered(rows, err, node.keeps)
	case *plan.Sort:
		return b.sort(ctx, node, row)
	case *plan.TopN:
		return b.topN(ctx, node, row)
	case *plan.Limit:
		return b.countSkippedRows(ctx, node, row)
	case *plan.IndexedTableAccess:
		return b.lookUpText(ctx, node, row)
	case *plan.Window:
		return b.window(ctx, node, row)
	case *plan.GroupBy:
		return b.groupBy(ctx, node, row)
	case *plan.Distinct:
		return b.distinct(ctx, node, row)
	case *plan.SetOp:
		return b.setOperation(ctx, node, row)
	case *plan.RecursiveCte:
		return b.recursiveCTE(ctx, node, row)
	case *plan.RecursiveTable, *plan.JSONTable:
		return fromMemory(ctx, node, row)
	case *plan.CachedResults:
		return b.cache(ctx, node, row, node.IsFinalized())
	case *plan.HashLookup:
		node.CompareType = zone.Unbounded(node.CompareType)
		mend.HashJoin(ctx, node)
		return b.cache(ctx, node, row, node.Lookup != nil)
	case *mend.Reshaped:
		rows, err := b.stock.Build(ctx, node.Child, row)
		return node.Convert(ctx, rows), err

	case *plan.InsertInto:
		return b.insert(ctx, node, row)
	case *plan.DeleteFrom:
		return b.deleteOnce(ctx, node, row)

	case *plan.AddColumn:
		return b.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.ModifyColumn:
		return b.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.DropColumn:
		return b.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.AlterPK:
		return b.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.AlterIndex:
		return b.alterInTableOrder(ctx, node, node.Table, row)

	case *plan.Call:
		return b.call(ctx, node, row)
	case *plan.TriggerBeginEndBlock:
		return b.triggerBlock(ctx, node, row)
	case *plan.Values:
		return b.valuesInTrigger(ctx, node, row)
	case *plan.Loop:
		return b.loop(ctx, node, row)
	case *plan.While:
		return b.loop(ctx, node.Loop, row)
	case *plan.Repeat:
		return b.loop(ctx, node.Loop, row)
	case stepWithRow:
		return b.stock.Build(ctx, node.Node, node.row)
	}
	return nil, nil
}

// insert corrects two faults. No analyzer rule sees the INSERT of a CREATE TABLE ... SELECT, so its TIMESTAMP columns
// get their types for the session's time zone here. And in a trigger, the SQL engine does not give ON DUPLICATE KEY
// UPDATE the trigger's row.
func (b Builder) insert(ctx *sql.Context, node *plan.InsertInto, row sql.Row) (sql.RowIter, error) {
	zone.UseClockTypes(node.Destination.Schema(ctx))
	filled, same, err := mend.WithTriggerRow(ctx, node, row)
	if err != nil || same {
		return nil, err
	}
	return b.stock.Build(ctx, filled, row)
}

// stockNodeKey is the context key of the node that the SQL engine must run itself.
type stockNodeKey struct{}

// leaveToStock returns a context in which Build declines a node.
func leaveToStock(ctx *sql.Context, node sql.Node) *sql.Context {
	return ctx.WithContext(context.WithValue(ctx.Context, stockNodeKey{}, node))
}

func isLeftToStock(ctx *sql.Context, node sql.Node) bool { return ctx.Value(stockNodeKey{}) == node }
