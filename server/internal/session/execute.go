package session

import (
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// executor runs the nodes that the engine gets wrong. It returns nil for all others.
type executor struct {
	shows
	engine sql.NodeExecBuilder
}

// delegated is the key of the node that the engine is to run itself.
type delegated struct{}

func (e executor) Build(ctx *sql.Context, node sql.Node, row sql.Row) (sql.RowIter, error) {
	// Joins, subqueries and loops build a node for each of their rounds.
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	switch node := node.(type) {
	case meteredNode:
		rows, err := e.engine.Build(ctx, node.Node, row)
		return metered(rows, err, node.keeps)
	case *plan.Sort:
		return e.sort(ctx, node, row)
	case *plan.TopN:
		return e.topN(ctx, node, row)
	case *plan.Window:
		return e.window(ctx, node, row)
	case *plan.RecursiveCte:
		return e.recursiveCTE(ctx, node, row)
	case *plan.RecursiveTable, *plan.JSONTable:
		return fromMemory(ctx, node, row)
	case *plan.CachedResults:
		return e.cache(ctx, node, row, node.IsFinalized())
	case *plan.Call:
		return e.call(ctx, node, row)
	case *plan.Distinct:
		return e.distinct(ctx, node, row)
	case *plan.SetOp:
		return e.setOperation(ctx, node, row)
	case *mend.Reshaped:
		rows, err := e.engine.Build(ctx, node.Child, row)
		return node.Convert(ctx, rows), err
	case *plan.HashLookup:
		node.CompareType = zone.Unbounded(node.CompareType)
		mend.HashJoin(ctx, node)
		return e.cache(ctx, node, row, node.Lookup != nil)
	case *plan.AddColumn:
		return e.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.ModifyColumn:
		return e.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.DropColumn:
		return e.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.AlterPK:
		return e.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.AlterIndex:
		return e.alterInTableOrder(ctx, node, node.Table, row)
	case *plan.LoadData:
		return load(ctx, node)
	case *plan.Values:
		if len(row) > 0 && ctx.Value(delegated{}) != node {
			// Subqueries are planned as if the row being built followed the trigger's.
			return e.engine.Build(delegating(ctx, node), node, row.Append(make(sql.Row, len(node.ExpressionTuples[0]))))
		}
	case *plan.GroupBy:
		return e.groupBy(ctx, node, row)
	case *plan.Loop:
		return e.loop(ctx, node, row)
	case *plan.While:
		return e.loop(ctx, node.Loop, row)
	case *plan.Repeat:
		return e.loop(ctx, node.Loop, row)
	case stepOnRow:
		return e.engine.Build(ctx, node.Node, node.row)
	case *plan.DeleteFrom:
		return e.deleteOnce(ctx, node, row)
	case *plan.InsertInto:
		// No rule of the analyzer sees the INSERT of a CREATE TABLE ... SELECT.
		zone.UseClockTypes(node.Destination.Schema(ctx))
		if filled, same, err := mend.WithTriggerRow(ctx, node, row); err != nil {
			return nil, err
		} else if !same {
			return e.engine.Build(ctx, filled, row)
		}
		return e.loadDirectly(ctx, node, row)
	case *plan.TriggerBeginEndBlock:
		if ctx.Value(delegated{}) != node {
			outerID := ctx.GetLastQueryInfo().LastInsertId.Load()
			rows, err := e.engine.Build(delegating(ctx, node), node, row)
			return triggerBody{rows, outerID}, err
		}
	}
	return e.shows.Build(ctx, node, row)
}

func prepends(node sql.Node) bool {
	_, is := node.(*plan.PrependNode)
	return is || slices.ContainsFunc(node.Children(), prepends)
}

func delegating(ctx *sql.Context, node sql.Node) *sql.Context {
	return ctx.WithContext(context.WithValue(ctx.Context, delegated{}, node))
}

// triggerBody keeps a trigger's inserts from changing LAST_INSERT_ID() outside it.
type triggerBody struct {
	sql.RowIter
	outerID int64
}

func (t triggerBody) Close(ctx *sql.Context) error {
	defer ctx.GetLastQueryInfo().LastInsertId.Store(t.outerID)
	return t.RowIter.Close(ctx)
}

// foldsText reports whether a column's collation holds different texts equal.
func foldsText(columns sql.Schema) bool {
	return slices.ContainsFunc(columns, func(column *sql.Column) bool {
		text, is := column.Type.(types.StringType)
		return is && text.Collation() != sql.Collation_binary && !strings.HasSuffix(text.Collation().Name(), "_bin")
	})
}

func (e executor) distinct(ctx *sql.Context, node *plan.Distinct, row sql.Row) (sql.RowIter, error) {
	var hasher iters.DistinctHasher = node.Hasher()
	if columns := node.Schema(ctx); len(node.DistinctOn()) == 0 && foldsText(columns) {
		hasher = byCollation(columns)
	}
	rows, err := e.engine.Build(ctx, node.Child, row)
	if err != nil {
		return nil, err
	}
	return &meteredIter{iters.NewDistinctIter(ctx, rows, hasher), keepsHash}, nil
}

type byCollation sql.Schema

// HashOf passes over the cells of an enclosing statement, which come first.
func (columns byCollation) HashOf(ctx *sql.Context, row sql.Row) (uint64, error) {
	return hash.HashOf(ctx, sql.Schema(columns), row[max(0, len(row)-len(columns)):])
}

// setOperation leaves the engine no DISTINCT of a union and no ORDER BY. It would ignore a collation, apply OFFSET first,
// and keep to no limit.
func (e executor) setOperation(ctx *sql.Context, node *plan.SetOp, row sql.Row) (sql.RowIter, error) {
	if len(row) > 0 && !prepends(node) && ctx.Value(delegated{}) != node {
		// The engine puts a trigger's row ahead of all rows but those of a set operation.
		prepended, _, err := plan.PrependRowInPlan(row, false)(ctx, node)
		if err != nil {
			return nil, err
		}
		return e.engine.Build(delegating(ctx, prepended), prepended, row)
	}
	folds := foldsText(node.Schema(ctx))
	if folds && node.SetOpType != plan.UnionType {
		return nil, sqlerr.Unsupported.New("INTERSECT and EXCEPT need a binary collation: use IN or NOT IN")
	}
	isDistinctUnion := node.SetOpType == plan.UnionType && node.Distinct
	if !isDistinctUnion && len(node.SortConditions) == 0 {
		if node.SetOpType == plan.UnionType {
			return nil, nil
		}
		return e.meterInputs(ctx, node, row, keepsHash)
	}
	bare := *node
	bare.Distinct, bare.SortConditions, bare.Offset, bare.Limit = node.Distinct && !isDistinctUnion, nil, nil, nil
	whole := sql.Node(&bare)
	if isDistinctUnion {
		whole = plan.NewDistinct(whole)
	}
	if len(node.SortConditions) > 0 && node.Limit != nil && node.Offset == nil {
		return e.engine.Build(ctx, plan.NewTopN(node.SortConditions, node.Limit, whole), row)
	}
	if len(node.SortConditions) > 0 {
		whole = plan.NewSort(node.SortConditions, whole)
	}
	if node.Offset != nil {
		whole = plan.NewOffset(node.Offset, whole)
	}
	if node.Limit != nil {
		whole = plan.NewLimit(node.Limit, whole)
	}
	return e.engine.Build(ctx, whole, row)
}
