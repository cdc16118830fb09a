package ddl

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
)

// declaresUnsigned reports whether any column of a definition has UNSIGNED. The definition may be nil.
func declaresUnsigned(spec *ast.TableSpec) bool {
	isUnsigned := func(column *ast.ColumnDefinition) bool { return bool(column.Type.Unsigned) }
	return spec != nil && slices.ContainsFunc(spec.Columns, isUnsigned)
}

// applyUnsigned tells the catalog which of the columns that a statement has just defined are an unsigned DECIMAL, FLOAT
// or DOUBLE. The SQL engine drops UNSIGNED from those types. The definition may be nil.
func applyUnsigned(ctx *sql.Context, name ast.TableName, spec *ast.TableSpec) error {
	if spec == nil || len(spec.Columns) == 0 {
		return nil
	}
	table, err := lookup.Table(ctx, name)
	if table == nil || err != nil {
		return err
	}

	columns := table.Schema(ctx)
	for _, definition := range spec.Columns {
		position := columns.IndexOfColName(definition.Name.String())
		if position < 0 {
			continue // A later part of the statement has renamed or dropped the column.
		}
		column := columns[position]
		unsigned := bool(definition.Type.Unsigned) && (types.IsDecimal(column.Type) || types.IsFloat(column.Type))
		if unsigned || table.IsUnsigned(column.Name) {
			if err := table.SetUnsigned(ctx, column.Name, unsigned); err != nil {
				return err
			}
		}
	}
	return nil
}
