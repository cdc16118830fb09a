package dml

import (
	"maps"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// PrepareWrites is the analyzer rule that adapts the nodes of a plan that write rows or variables.
func PrepareWrites(
	ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	mend.KeepJSONNulls(ctx, root)
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		switch node := node.(type) {
		case *plan.TriggerExecutor:
			prepareTrigger(ctx, node, writableTables(node.Left())...)
		case *plan.InsertInto:
			return prepareInsert(ctx, a.Parser, node)
		case *plan.Update:
			prepareUpdatedTables(ctx, node)
			return preparePortion(ctx, a, node)
		case *plan.ForeignKeyHandler:
			useClockTypesInCascades(node.Editor, map[*plan.ForeignKeyEditor]bool{})
		case *plan.DeleteFrom:
			return preparePortion(ctx, a, node)
		case *plan.UpdateSource, *plan.Set:
			return convertAssignments(ctx, node)
		}
		return node, transform.SameTree, nil
	})
}

func prepareUpdatedTables(ctx *sql.Context, update *plan.Update) {
	for _, table := range writableTables(update.Child) {
		if update.Ignore {
			table.SkipOverlaps()
		}
		zone.UseClockTypes(table.Schema(ctx))
	}
}

func prepareInsert(
	ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto,
) (sql.Node, transform.TreeIdentity, error) {
	table := firstTable(insert.Destination)
	if table == nil {
		return insert, transform.SameTree, nil
	}
	if err := validateInsert(ctx, parser, insert, table); err != nil {
		return nil, transform.SameTree, err
	}

	updatesDuplicates := insert.OnDupExprs.HasUpdates()
	if insert.Ignore {
		table.SkipOverlaps()
		if !insert.IsReplace && !updatesDuplicates {
			table.OnlyInsert(ctx)
		}
	}

	useClockTypesInInsert(ctx, insert)
	source, err := convertInsertedRows(ctx, insert.Source, table)
	if err != nil {
		return nil, transform.SameTree, err
	}
	var prepared sql.Node = insert.WithSource(source)
	if updatesDuplicates {
		prepared, _, err = convertAssignments(ctx, prepared)
	}
	return prepared, transform.NewTree, err
}

func validateInsert(ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto, table *catalog.Table) (err error) {
	switch {
	case insert.IsReplace:
		err = table.RequireOrdinaryKey("REPLACE")
	case insert.OnDupExprs.HasUpdates():
		err = table.RequireOrdinaryKey("ON DUPLICATE KEY UPDATE")
	}
	if err != nil {
		return err
	}
	err = mend.RefuseWrongTriggers(ctx, parser, insert, table)
	if err != nil {
		return err
	}
	return validateFactTypes(ctx, insert, table)
}

// validateFactTypes checks the types of the values that an INSERT gives to TIMEFACT columns. It looks below the
// projection that builds each row, because that projection has the types of the columns.
func validateFactTypes(ctx *sql.Context, insert *plan.InsertInto, table *catalog.Table) error {
	projection := withoutTriggers(insert.Source)
	columns := table.Schema(ctx)
	for i, name := range insert.ColumnNames {
		position := columns.IndexOfColName(name)
		_, isFact := columns[max(0, position)].Type.(timefact.Type)
		if !isFact || len(projection.Children()) == 0 {
			continue
		}
		given := projection.Children()[0].Schema(ctx)
		if len(given) != len(insert.ColumnNames) {
			continue
		}
		if err := timefact.RequireFit(given[i].Type, columns[position].Type); err != nil {
			return err
		}
	}
	return nil
}

// catalogTable returns the table that a node reads, or nil if it is not one of the catalog's.
func catalogTable(node sql.TableNode) *catalog.Table {
	table, _ := sql.GetUnderlyingTable(node.UnderlyingTable()).(*catalog.Table)
	return table
}

// firstTable returns the leftmost table under a node, or nil if it is not one of the catalog's.
func firstTable(node sql.Node) *catalog.Table {
	if table, isTable := node.(sql.TableNode); isTable {
		return catalogTable(table)
	}
	if children := node.Children(); len(children) > 0 {
		return firstTable(children[0])
	}
	return nil
}

// writableTables returns the catalog's tables that a statement over a node may write. An UPDATE of a join may write any
// table of the join. The bodies of triggers are left out.
func writableTables(node sql.Node) (tables []*catalog.Table) {
	children := node.Children()
	switch node := node.(type) {
	case *plan.TriggerExecutor:
		children = children[:1]
	case *plan.UpdateJoin:
		children = slices.AppendSeq(slices.Clip(children), maps.Values(node.UpdateTargets))
	}

	for _, child := range children {
		tables = append(tables, writableTables(child)...)
	}
	if table := firstTable(node); table != nil && len(children) == 0 {
		tables = append(tables, table)
	}
	return tables
}
