package dml

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// The SQL engine converts a value several times on its way to a TIMESTAMP column. The functions here make it use the
// column's [zone.ClockType] each time. Unlike the SQL engine's own type, that keeps apart the two instants of a clock
// time that occurs twice, as one does when summer time ends.

func isTimestamp(column *sql.Column) bool { return types.IsTimestampType(column.Type) }

// useClockTypesInInsert prepares the destination of an INSERT or a LOAD DATA, and the defaults in its source.
func useClockTypesInInsert(ctx *sql.Context, insert *plan.InsertInto) {
	columns := insert.Destination.Schema(ctx)
	if !slices.ContainsFunc(columns, isTimestamp) {
		return
	}
	zone.UseClockTypes(columns)
	transform.InspectWithOpaque(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		if load, isLoad := node.(*plan.LoadData); isLoad {
			zone.UseClockTypes(load.DestSch)
		}
		for _, value := range expr.OfNode(node) {
			useClockTypeInDefault(value)
		}
		return true
	})
}

// useClockTypesInCascades makes foreign keys notice a change from one instant of a repeated clock time to the other.
func useClockTypesInCascades(editor *plan.ForeignKeyEditor, visited map[*plan.ForeignKeyEditor]bool) {
	if editor == nil || visited[editor] {
		return
	}
	visited[editor] = true

	if slices.ContainsFunc(editor.Schema, isTimestamp) {
		editor.Schema = editor.Schema.Copy()
		zone.UseClockTypes(editor.Schema)
	}
	for _, action := range editor.RefActions {
		useClockTypesInCascades(action.Editor, visited)
	}
}

// assignWithClockType returns an assignment to a TIMESTAMP column.
func assignWithClockType(ctx *sql.Context, column *expression.GetField, value sql.Expression) sql.Expression {
	useClockTypeInDefault(value)
	target := expression.NewGetFieldWithTable(column.Index(), int(column.TableId()), zone.ClockType(column.Type(ctx)),
		column.Database(), column.Table(), column.Name(), column.IsNullable(ctx))
	return expression.NewSetField(target.WithId(column.Id()), value)
}

// useClockTypeInDefault prepares a value if it is a column's default, its ON UPDATE, or its generating expression.
func useClockTypeInDefault(value sql.Expression) {
	switch value := value.(type) {
	case *expression.Wrapper:
		useClockTypeInDefault(value.Unwrap())
	case *sql.ColumnDefaultValue:
		if value != nil {
			value.OutType = zone.ClockType(value.OutType)
		}
	}
}
