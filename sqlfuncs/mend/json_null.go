package mend

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/exactjson"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// KeepJSONNulls corrects, in place, the default and the generating expression of each JSON column in a plan.
// When such an expression is NULL, the SQL engine would store JSON's null instead of SQL's NULL.
func KeepJSONNulls(ctx *sql.Context, node sql.Node) {
	switch node := node.(type) {
	case *plan.InsertInto:
		KeepJSONNulls(ctx, node.Source)
	case *plan.AddColumn:
		keepNullsOfNewColumn(node.Column())
	case *plan.LoadData:
		for _, column := range node.DestSch {
			keepNullOfDefault(ctx, column.Default)
		}
	case *plan.ResolvedTable, *plan.IndexedTableAccess:
		if virtual, found := plan.FindVirtualColumnTable(node.(sql.TableNode).UnderlyingTable()); found {
			for _, e := range virtual.Projections {
				sql.Inspect(ctx, e, keepNullOfDefault)
			}
		}
	}

	for _, e := range expr.OfNode(node) {
		sql.Inspect(ctx, e, keepNullOfDefault)
	}
	for _, child := range node.Children() {
		KeepJSONNulls(ctx, child)
	}
}

// keepNullOfDefault replaces the SQL engine's conversion of a default to JSON by ours, which leaves NULL alone.
// As a visitor for [sql.Inspect], it reports whether to go on to the children of e.
func keepNullOfDefault(ctx *sql.Context, e sql.Expression) bool {
	switch e := e.(type) {
	case *sql.ColumnDefaultValue:
		if e == nil {
			return false
		}
		if e.OutType != nil && types.IsJSON(e.OutType) {
			e.Expr = expr.AsCell(e.Expr, e.OutType)
			e.OutType = nil
		}
	case *plan.Subquery:
		KeepJSONNulls(ctx, e.Query)
	}
	return true
}

// keepNullsOfNewColumn corrects the expression that fills a new JSON column. The SQL engine converts each of its values
// once more, so a NULL travels to the table as the placeholder [exactjson.Absent].
func keepNullsOfNewColumn(column *sql.Column) {
	fill := cmp.Or(column.Default, column.Generated)
	if fill == nil || !types.IsJSON(column.Type) {
		return
	}
	cell := expr.AsCell(fill.Expr, column.Type)
	if column.Nullable {
		cell.Null = exactjson.Absent{}
	}
	fill.Expr = cell
	fill.OutType = nil
}
