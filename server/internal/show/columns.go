package show

import (
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Columns runs SHOW [FULL] COLUMNS and DESCRIBE. The SQL engine quotes a default, puts the collation into the type, and
// leaves out ON UPDATE, generated columns and privileges.
func (b NodeBuilder) Columns(ctx *sql.Context, node *plan.ShowColumns, row sql.Row) (sql.RowIter, error) {
	stock, err := rowexec.NewBuilder(nil, b.Overrides).Build(ctx, node, row)
	if err != nil {
		return nil, err
	}
	rows, err := sql.RowIterToRows(ctx, stock)
	if err != nil {
		return nil, err
	}

	table := catalogTable(node.Child)
	columns, heading := node.TargetSchema(), node.Schema(ctx)
	for _, shown := range rows {
		column := columns[columns.IndexOfColName(shown[0].(string))]
		for i, field := range heading {
			switch field.Name {
			case "Type":
				shown[i] = columnType(table, column)
			case "Collation":
				shown[i] = columnCollation(column.Type)
			case "Default":
				shown[i] = columnDefault(ctx, column)
			case "Extra":
				shown[i] = columnExtra(table, column, shown[i].(string))
			case "Privileges":
				shown[i] = b.columnPrivileges(ctx, node.Child)
			}
		}
	}
	return sql.RowsToRowIter(rows...), nil
}

// catalogTable returns nil for a view or a system table.
func catalogTable(node sql.Node) *catalog.Table {
	resolved, isTable := node.(sql.TableNode)
	if !isTable {
		return nil
	}
	table, _ := sql.GetUnderlyingTable(resolved.UnderlyingTable()).(*catalog.Table)
	return table
}

func columnType(table *catalog.Table, column *sql.Column) string {
	if collated, hasCollation := column.Type.(sql.TypeWithCollation); hasCollation {
		return collated.StringWithTableCollation(collated.Collation())
	}
	if table != nil && table.IsUnsigned(column.Name) {
		return column.Type.String() + " unsigned"
	}
	return column.Type.String()
}

func columnCollation(typ sql.Type) any {
	if collated, hasCollation := typ.(sql.TypeWithCollation); hasCollation && !types.IsBinaryType(typ) {
		return collated.Collation().Name()
	}
	return nil
}

// columnDefault returns a literal default as a client would read it from the column, and any other as an expression.
func columnDefault(ctx *sql.Context, column *sql.Column) any {
	stock := information_schema.GetColumnDefault(ctx, column.Default)
	if stock == nil || !column.Default.IsLiteral() || types.IsBit(column.Type) || types.IsBinaryType(column.Type) {
		return stock
	}

	value, err := column.Default.Eval(ctx, nil)
	if value == nil || err != nil {
		return stock
	}
	sent, err := column.Type.SQL(ctx, nil, value)
	if err != nil {
		return stock
	}
	return sent.ToString()
}

func columnExtra(table *catalog.Table, column *sql.Column, stock string) string {
	switch {
	case column.Generated != nil && table != nil && table.IsVirtual(column.Name):
		return "VIRTUAL GENERATED"
	case column.Generated != nil:
		return "STORED GENERATED"
	case column.OnUpdate == nil:
		return stock
	}

	clock := "CURRENT_TIMESTAMP"
	if typ, isTime := column.Type.(sql.DatetimeType); isTime && typ.Precision() > 0 {
		clock += "(" + strconv.Itoa(typ.Precision()) + ")"
	}
	return strings.TrimSpace(stock + " on update " + clock)
}

// columnPrivileges lists what the user may do with the columns of a table or a view.
func (b NodeBuilder) columnPrivileges(ctx *sql.Context, source sql.Node) string {
	table, isTable := source.(sql.TableNode)
	if !isTable {
		return "select" // Views are read-only.
	}

	var held []string
	for _, privilege := range []sql.PrivilegeType{
		sql.PrivilegeType_Select, sql.PrivilegeType_Insert, sql.PrivilegeType_Update, sql.PrivilegeType_References,
	} {
		if b.Access.May(ctx, privilege, table.Database().Name(), table.Name()) {
			held = append(held, strings.ToLower(privilege.String()))
		}
	}
	return strings.Join(held, ",")
}
