package compat

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
)

// clockFunctions return the current time.
var clockFunctions = []string{"now", "current_timestamp", "localtime", "localtimestamp", "sysdate"}

// CheckClockDefaults refuses DEFAULT NOW() without parentheses around it, unless the column is a DATETIME or a
// TIMESTAMP. The SQL engine makes this check only for its own NOW, which Meanwhile replaces.
func CheckClockDefaults(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.AlterTable:
		for _, clause := range tree.Statements {
			if err := CheckClockDefaults(ctx, clause); err != nil {
				return err
			}
		}
	case *ast.DDL:
		if tree.DefaultSpec != nil && isBareClock(tree.DefaultSpec.Value) {
			return requireClockColumn(ctx, tree.Table, tree.DefaultSpec.Column.String())
		}
		if tree.TableSpec != nil && slices.ContainsFunc(tree.TableSpec.Columns, misusesClock) {
			return sql.ErrColumnDefaultDatetimeOnlyFunc.New()
		}
	}
	return nil
}

// requireClockColumn checks an existing column. It leaves a missing table or column for the SQL engine to report.
func requireClockColumn(ctx *sql.Context, name ast.TableName, column string) error {
	table, err := lookup.Table(ctx, name)
	if table == nil {
		return err
	}
	columns := table.Schema(ctx)
	position := columns.IndexOfColName(column)
	if position >= 0 && !takesClock(columns[position].Type.String()) {
		return sql.ErrColumnDefaultDatetimeOnlyFunc.New()
	}
	return nil
}

func misusesClock(column *ast.ColumnDefinition) bool {
	return isBareClock(column.Type.Default) && !takesClock(column.Type.Type)
}

func isBareClock(value ast.Expr) bool {
	call, isCall := value.(*ast.FuncExpr)
	return isCall && slices.Contains(clockFunctions, call.Name.Lowered())
}

func takesClock(typeName string) bool {
	typeName = strings.ToLower(typeName)
	return strings.HasPrefix(typeName, "datetime") || strings.HasPrefix(typeName, "timestamp")
}
