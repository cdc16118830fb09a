package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

var clockNames = []string{"now", "current_timestamp", "localtime", "localtimestamp", "sysdate"}

// checkClockDefaults refuses DEFAULT NOW() without parentheses, unless the column is a DATETIME or a TIMESTAMP. The
// engine would refuse only its own NOW, which has been replaced.
func (s *Session) checkClockDefaults(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.AlterTable:
		for _, clause := range tree.Statements {
			if err := s.checkClockDefaults(ctx, clause); err != nil {
				return err
			}
		}
	case *ast.DDL:
		if tree.DefaultSpec != nil && isBareClock(tree.DefaultSpec.Value) {
			return s.requireClockColumn(ctx, tree.Table, tree.DefaultSpec.Column.String())
		}
		if tree.TableSpec != nil && slices.ContainsFunc(tree.TableSpec.Columns, misusesClock) {
			return sql.ErrColumnDefaultDatetimeOnlyFunc.New()
		}
	}
	return nil
}

// requireClockColumn leaves it to the engine to report a table or a column that is absent.
func (s *Session) requireClockColumn(ctx *sql.Context, name ast.TableName, column string) error {
	table, err := s.find(ctx, name)
	if table == nil {
		return err
	}
	columns := table.Schema(ctx)
	if position := columns.IndexOfColName(column); position >= 0 && !takesClock(columns[position].Type.String()) {
		return sql.ErrColumnDefaultDatetimeOnlyFunc.New()
	}
	return nil
}

func misusesClock(column *ast.ColumnDefinition) bool {
	return isBareClock(column.Type.Default) && !takesClock(column.Type.Type)
}

func isBareClock(value ast.Expr) bool {
	call, isCall := value.(*ast.FuncExpr)
	return isCall && slices.Contains(clockNames, call.Name.Lowered())
}

func takesClock(typeName string) bool {
	typeName = strings.ToLower(typeName)
	return strings.HasPrefix(typeName, "datetime") || strings.HasPrefix(typeName, "timestamp")
}
