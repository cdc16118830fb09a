package show

import (
	"maps"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// persistedVariablesName names the table of information_schema that lists what SET PERSIST has stored.
const persistedVariablesName = "persisted_variables"

func (i InformationSchema) persistedVariablesTable() sql.Table {
	column := func(name string, typ sql.Type) *sql.Column {
		return &sql.Column{Name: name, Type: typ, Source: persistedVariablesName, DatabaseSource: i.Name()}
	}
	return &information_schema.InformationSchemaTable{
		TableName:   persistedVariablesName,
		TableSchema: sql.Schema{column("VARIABLE_NAME", identifierType), column("VARIABLE_VALUE", types.LongText)},
		Reader:      i.readPersistedVariables,
	}
}

// readPersistedVariables needs no privilege, since any user may read the global variables.
func (i InformationSchema) readPersistedVariables(ctx *sql.Context, _ sql.Catalog) (sql.RowIter, error) {
	settings, err := i.Store.Settings(ctx)
	if err != nil {
		return nil, err
	}
	var rows []sql.Row
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		rows = append(rows, sql.Row{name, settings[name]})
	}
	return sql.RowsToRowIter(rows...), nil
}
