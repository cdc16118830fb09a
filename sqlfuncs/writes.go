package sqlfuncs

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

const prepareWritesID analyzer.RuleId = -1

// prepareWrites is the analyzer rule that tells tables and TIMEPOINT cells what the engine does not.
func prepareWrites(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
	keepNullsOfJSON(ctx, root)
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		switch node := node.(type) {
		case *plan.TriggerExecutor:
			prepareTrigger(ctx, node, writtenTables(node.Left())...)
		case *plan.InsertInto:
			return prepareInsert(ctx, a.Parser, node)
		case *plan.Update:
			for _, table := range writtenTables(node.Child) {
				if node.Ignore {
					table.SkipOverlaps()
				}
				zone.UseClockTypes(table.Schema(ctx))
			}
			return preparePortion(ctx, a, node)
		case *plan.ForeignKeyHandler:
			cascadeClocks(node.Editor, map[*plan.ForeignKeyEditor]bool{})
		case *plan.DeleteFrom:
			return preparePortion(ctx, a, node)
		case *plan.UpdateSource, *plan.Set:
			return storeAssignments(ctx, node)
		}
		return node, transform.SameTree, nil
	})
}

func ourTable(node sql.TableNode) *catalog.Table {
	table, _ := sql.GetUnderlyingTable(node.UnderlyingTable()).(*catalog.Table)
	return table
}

// writtenTable returns the first table under a node, if it is ours.
func writtenTable(node sql.Node) *catalog.Table {
	if table, is := node.(sql.TableNode); is {
		return ourTable(table)
	} else if access, is := node.(*plan.IndexedTableAccess); is {
		return ourTable(access.TableNode)
	} else if children := node.Children(); len(children) > 0 {
		return writtenTable(children[0])
	}
	return nil
}

// writtenTables returns those of our tables that a statement over a node may write: any, under an UPDATE of a join.
func writtenTables(node sql.Node) (tables []*catalog.Table) {
	children := node.Children()
	if _, isTrigger := node.(*plan.TriggerExecutor); isTrigger {
		children = children[:1]
	} else if join, is := node.(*plan.UpdateJoin); is {
		children = slices.AppendSeq(slices.Clip(children), maps.Values(join.UpdateTargets))
	}
	for _, child := range children {
		tables = append(tables, writtenTables(child)...)
	}
	if table := writtenTable(node); table != nil && len(children) == 0 {
		tables = append(tables, table)
	}
	return tables
}

func prepareTrigger(ctx *sql.Context, trigger *plan.TriggerExecutor, written ...*catalog.Table) {
	seeAllWrites(ctx, trigger.Right())
	for _, table := range written {
		if trigger.TriggerTime == plan.BeforeTrigger {
			table.Regenerate()
		}
	}
}

// seeAllWrites makes a trigger's body read what was written before each firing.
func seeAllWrites(ctx *sql.Context, node sql.Node) {
	switch node := node.(type) {
	case *tableCall:
		node.point = catalog.ReadPoint{}
	case *plan.InsertInto:
		seeAllWrites(ctx, node.Source)
	}
	if children := node.Children(); len(children) > 0 {
		for _, child := range children {
			seeAllWrites(ctx, child)
		}
	} else if table := writtenTable(node); table != nil {
		table.SeeAllWrites()
	}
	holder, _ := node.(sql.Expressioner)
	if holder == nil {
		return
	}
	for _, e := range holder.Expressions() {
		sql.Inspect(ctx, e, func(ctx *sql.Context, part sql.Expression) bool {
			switch part := part.(type) {
			case *question:
				part.point = catalog.ReadPoint{}
			case *plan.Subquery:
				seeAllWrites(ctx, part.Query)
			}
			return true
		})
	}
}

func prepareInsert(ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto) (sql.Node, transform.TreeIdentity, error) {
	table := writtenTable(insert.Destination)
	if table == nil {
		return insert, transform.SameTree, nil
	}
	var err error
	switch {
	case insert.IsReplace:
		err = table.RequireOrdinaryKey("REPLACE")
	case insert.OnDupExprs.HasUpdates():
		err = table.RequireOrdinaryKey("ON DUPLICATE KEY UPDATE")
	}
	if err == nil {
		err = cmp.Or(guardUpsert(ctx, parser, insert, table), requireFactSources(ctx, insert, table))
	}
	if err != nil {
		return nil, transform.SameTree, err
	} else if insert.Ignore {
		table.SkipOverlaps()
		if !insert.IsReplace && !insert.OnDupExprs.HasUpdates() {
			table.OnlyInsert(ctx)
		}
	}
	insertClocks(ctx, insert)
	source, err := storeCells(ctx, insert.Source, table)
	if err != nil {
		return nil, transform.SameTree, err
	}
	prepared := sql.Node(insert.WithSource(source))
	if insert.OnDupExprs.HasUpdates() {
		prepared, _, err = storeAssignments(ctx, prepared)
	}
	return prepared, transform.NewTree, err
}

// requireFactSources checks the types of what an INSERT gives its TIMEFACT columns. Its projection has lost them.
func requireFactSources(ctx *sql.Context, insert *plan.InsertInto, table *catalog.Table) error {
	source := insert.Source
	for triggers, is := source.(*plan.TriggerExecutor); is; triggers, is = source.(*plan.TriggerExecutor) {
		source = triggers.Left()
	}
	columns := table.Schema(ctx)
	for i, name := range insert.ColumnNames {
		position := columns.IndexOfColName(name)
		if _, isFact := columns[max(0, position)].Type.(timefact.Type); !isFact || len(source.Children()) == 0 {
			continue
		} else if given := source.Children()[0].Schema(ctx); len(given) == len(insert.ColumnNames) {
			if err := timefact.RequireFit(given[i].Type, columns[position].Type); err != nil {
				return err
			}
		}
	}
	return nil
}

// storeCells converts the cells of the projection that builds each inserted row.
func storeCells(ctx *sql.Context, source sql.Node, table *catalog.Table) (sql.Node, error) {
	if triggers, is := source.(*plan.TriggerExecutor); is {
		prepareTrigger(ctx, triggers, table)
		rows, err := storeCells(ctx, triggers.Left(), table)
		if err != nil {
			return nil, err
		}
		return triggers.WithChildren(ctx, rows, triggers.Right())
	}
	columns := table.Schema(ctx)
	project, is := source.(*plan.Project)
	if !is || len(project.Projections) != len(columns) {
		return source, nil
	}
	cells := slices.Clone(project.Projections)
	for i, column := range columns {
		if needsCell(column.Type) {
			cells[i] = storeInto(cells[i], column.Type)
		}
	}
	return project.WithExpressions(ctx, cells...)
}

// storeInto converts inside a default, which the engine must still know for one.
func storeInto(value sql.Expression, typ sql.Type) sql.Expression {
	fallback, is := value.(*sql.ColumnDefaultValue)
	if !is {
		return asCell(value, typ)
	} else if fallback == nil {
		return value
	}
	changed := *fallback
	changed.Expr = asCell(fallback.Expr, typ)
	return &changed
}

func storeAssignments(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.OneNodeExpressions(ctx, node, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if set, is := e.(*expression.SetField); is {
			if cell, is := set.LeftChild.(*expression.GetField); is && types.IsTimestampType(cell.Type(ctx)) {
				return assignClocks(ctx, set, cell), transform.NewTree, nil
			}
			if typ := set.LeftChild.Type(ctx); needsCell(typ) {
				return expression.NewSetField(set.LeftChild, storeInto(set.RightChild, typ)), transform.NewTree, timefact.RequireFit(set.RightChild.Type(ctx), typ)
			}
		}
		return e, transform.SameTree, nil
	})
}
