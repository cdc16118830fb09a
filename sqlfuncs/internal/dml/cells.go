package dml

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// This file applies [expr.AsCell] to each value that a statement writes to a TIMEPOINT, TIMEFACT or JSON column.

// convertInsertedRows converts the values in the projection that builds each inserted row. On the way down to that
// projection it prepares the BEFORE INSERT triggers, which [PrepareWrites] does not reach by itself.
func convertInsertedRows(ctx *sql.Context, source sql.Node, table *catalog.Table) (sql.Node, error) {
	if trigger, isTrigger := source.(*plan.TriggerExecutor); isTrigger {
		prepareTrigger(ctx, trigger, table)
		rows, err := convertInsertedRows(ctx, trigger.Left(), table)
		if err != nil {
			return nil, err
		}
		return trigger.WithChildren(ctx, rows, trigger.Right())
	}

	columns := table.Schema(ctx)
	project, isProject := source.(*plan.Project)
	if !isProject || len(project.Projections) != len(columns) {
		return source, nil
	}
	values := slices.Clone(project.Projections)
	for i, column := range columns {
		if expr.NeedsCell(column.Type) {
			values[i] = convertValue(values[i], column.Type)
		}
	}
	return project.WithExpressions(ctx, values...)
}

// convertAssignments converts the value of each assignment in a node.
func convertAssignments(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.OneNodeExpressions(ctx, node, convertAssignment)
}

func convertAssignment(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	assignment, isAssignment := e.(*expression.SetField)
	if !isAssignment {
		return e, transform.SameTree, nil
	}
	target, value := assignment.LeftChild, assignment.RightChild
	typ := target.Type(ctx)

	if column, isColumn := target.(*expression.GetField); isColumn && types.IsTimestampType(typ) {
		return assignWithClockType(ctx, column, value), transform.NewTree, nil
	}
	if !expr.NeedsCell(typ) {
		return e, transform.SameTree, nil
	}
	converted := expression.NewSetField(target, convertValue(value, typ))
	return converted, transform.NewTree, timefact.RequireFit(value.Type(ctx), typ)
}

// convertValue converts one value. For a column's default the conversion goes inside, because the SQL engine must still
// recognise the expression as a default.
func convertValue(value sql.Expression, typ sql.Type) sql.Expression {
	columnDefault, isDefault := value.(*sql.ColumnDefaultValue)
	if !isDefault {
		return expr.AsCell(value, typ)
	}
	if columnDefault == nil {
		return value
	}
	changed := *columnDefault
	changed.Expr = expr.AsCell(columnDefault.Expr, typ)
	return &changed
}
