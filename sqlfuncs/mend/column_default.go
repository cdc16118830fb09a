package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// ColumnDefault builds DEFAULT(column), which the SQL engine lacks. The arguments are the column, and then the alias
// and the name of each table of the statement.
func ColumnDefault(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
	if len(args) == 0 {
		return nil, sql.ErrInvalidArgumentNumber.New("DEFAULT", 1, 0)
	}
	column, err := storedColumn(ctx, args[0], args[1:])
	switch {
	case err != nil:
		return nil, err
	case column == nil || column.Generated != nil:
		return nil, sqlerr.Unsupported.New("DEFAULT() takes only an ordinary column of a table in the same query")
	case column.AutoIncrement:
		return expression.NewLiteral(column.Type.Zero(), column.Type), nil
	case column.Default == nil && !column.Nullable:
		return nil, sql.ErrInsertIntoNonNullableDefaultNullColumn.New(column.Name)
	case column.Default == nil:
		return expression.NewLiteral(nil, column.Type), nil
	}

	// The default is stored as text, in which an expression has parentheses.
	notConstant := sqlerr.Unsupported.New("DEFAULT(%s) needs a default that is a constant", column.Name)
	if strings.HasPrefix(column.Default.Expr.String(), "(") {
		return nil, notConstant
	}
	builder := planbuilder.NewBuilderForColumnDefaultResolution(ctx, sql.EngineOverrides{})
	columns := builder.ResolveSchemaDefaults(column.DatabaseSource, column.Source, sql.Schema{column.Copy()})
	resolved := columns[0].Default
	if !resolved.IsLiteral() {
		return nil, notConstant
	}
	value, err := resolved.Eval(ctx, nil)
	literal := expression.NewLiteral(value, column.Type)
	return &conversion{literal, collatedType{column.Type, columnCoercibility}, keepValue}, err
}

// storedColumn returns the definition of the column that an expression names, or nil if no table of the catalog has it.
func storedColumn(ctx *sql.Context, e sql.Expression, aliasesAndNames []sql.Expression) (*sql.Column, error) {
	field, isField := e.(*expression.GetField)
	if !isField || field.Database() == "" {
		return nil, nil
	}

	for pair := range slices.Chunk(aliasesAndNames, 2) {
		alias, _ := literalValue(pair[0]).(string)
		name, _ := literalValue(pair[len(pair)-1]).(string)
		if !strings.EqualFold(alias, field.Table()) {
			continue
		}
		table, err := catalog.Named(field.Database()).Table(ctx, name)
		if table == nil {
			return nil, err
		}
		columns := table.Schema(ctx)
		if position := columns.IndexOfColName(field.Name()); position >= 0 {
			return columns[position], nil
		}
	}
	return nil, nil
}
