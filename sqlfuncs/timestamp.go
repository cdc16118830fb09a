package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// The engine converts a value several times on its way to a TIMESTAMP column. The functions here have it use the
// column's [zone.ClockType] each time. They change columns and defaults in place, since each plan has its own.

func isTimestamp(column *sql.Column) bool { return types.IsTimestampType(column.Type) }

// insertClocks prepares the destination of an INSERT or a LOAD DATA, and the defaults in its source.
func insertClocks(ctx *sql.Context, insert *plan.InsertInto) {
	columns := insert.Destination.Schema(ctx)
	if !slices.ContainsFunc(columns, isTimestamp) {
		return
	}
	zone.UseClockTypes(columns)
	transform.InspectWithOpaque(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		if load, is := node.(*plan.LoadData); is {
			zone.UseClockTypes(load.DestSch)
		}
		if holder, is := node.(sql.Expressioner); is {
			for _, value := range holder.Expressions() {
				defaultClocks(value)
			}
		}
		return true
	})
}

// cascadeClocks has foreign keys notice a change from one instant of a repeated time to the other.
func cascadeClocks(editor *plan.ForeignKeyEditor, visited map[*plan.ForeignKeyEditor]bool) {
	if editor == nil || visited[editor] {
		return
	}
	visited[editor] = true
	if slices.ContainsFunc(editor.Schema, isTimestamp) {
		editor.Schema = editor.Schema.Copy()
		zone.UseClockTypes(editor.Schema)
	}
	for _, action := range editor.RefActions {
		cascadeClocks(action.Editor, visited)
	}
}

// assignClocks prepares an assignment to a TIMESTAMP cell.
func assignClocks(ctx *sql.Context, set *expression.SetField, cell *expression.GetField) sql.Expression {
	defaultClocks(set.RightChild)
	target := expression.NewGetFieldWithTable(cell.Index(), int(cell.TableId()), zone.ClockType(cell.Type(ctx)),
		cell.Database(), cell.Table(), cell.Name(), cell.IsNullable(ctx))
	return expression.NewSetField(target.WithId(cell.Id()), set.RightChild)
}

// defaultClocks prepares a value that is a column's default, its ON UPDATE, or what it is generated from.
func defaultClocks(value sql.Expression) {
	switch value := value.(type) {
	case *expression.Wrapper:
		defaultClocks(value.Unwrap())
	case *sql.ColumnDefaultValue:
		if value != nil {
			value.OutType = zone.ClockType(value.OutType)
		}
	}
}
