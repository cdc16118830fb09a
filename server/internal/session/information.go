package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	stock "github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// informationSchema is the engine's, with periods and temporal keys.
type informationSchema struct{ sql.Database }

// timedTable is a table that has a period.
type timedTable struct {
	*catalog.Table
	database string
	period   catalog.Period
}

// extension adds rows to a table of the engine's, or is a table of its own if it has columns.
type extension struct {
	columns string
	rows    func(timedTable) []sql.Row
}

const catalogName = "def"

var extensions = map[string]extension{
	"periods": {"TABLE_CATALOG TABLE_SCHEMA TABLE_NAME PERIOD START_COLUMN_NAME END_COLUMN_NAME", func(t timedTable) []sql.Row {
		return []sql.Row{{catalogName, t.database, t.Name(), t.period.Name, t.period.Start, t.period.End}}
	}},
	"key_period_usage": {
		"CONSTRAINT_CATALOG CONSTRAINT_SCHEMA CONSTRAINT_NAME TABLE_CATALOG TABLE_SCHEMA TABLE_NAME PERIOD_NAME",
		func(t timedTable) (rows []sql.Row) {
			for _, key := range t.TemporalKeys() {
				rows = append(rows, sql.Row{catalogName, t.database, key.Name, catalogName, t.database, t.Name(), key.Period})
			}
			for _, key := range t.References() {
				rows = append(rows, sql.Row{catalogName, t.database, key.Name, catalogName, t.database, t.Name(), t.period.Name})
			}
			return rows
		},
	},
	"table_constraints": {rows: func(t timedTable) (rows []sql.Row) {
		for _, key := range unlisted(t) {
			kind := "UNIQUE"
			if key.Exclude {
				kind = "EXCLUDE"
			}
			rows = append(rows, sql.Row{catalogName, t.database, key.Name, t.database, t.Name(), kind, yesOrNo(!key.NotEnforced)})
		}
		for _, key := range t.References() {
			rows = append(rows, sql.Row{catalogName, t.database, key.Name, t.database, t.Name(), "FOREIGN KEY", yesOrNo(!key.NotEnforced)})
		}
		return rows
	}},
	"key_column_usage": {rows: func(t timedTable) (rows []sql.Row) {
		for _, key := range unlisted(t) {
			for i, column := range slices.Concat(key.Equal, key.Differing, []string{t.period.End, t.period.Start}) {
				rows = append(rows, sql.Row{catalogName, t.database, key.Name, catalogName, t.database, t.Name(), column, int32(i + 1), nil, nil, nil, nil})
			}
		}
		for _, key := range t.References() {
			for i, column := range key.Columns {
				rows = append(rows, sql.Row{
					catalogName, t.database, key.Name, catalogName, t.database, t.Name(), column, int32(i + 1), int32(i + 1), t.database, key.ParentTable, key.ParentColumns[i],
				})
			}
		}
		return rows
	}},
	"referential_constraints": {rows: func(t timedTable) (rows []sql.Row) {
		for _, key := range t.References() {
			rows = append(rows, sql.Row{catalogName, t.database, key.Name, catalogName, t.database, nil, "NONE", "NO ACTION", "NO ACTION", t.Name(), key.ParentTable})
		}
		return rows
	}},
}

// unlisted returns the temporal keys that the engine takes for plain indexes.
func unlisted(t timedTable) []catalog.TemporalKey {
	return slices.DeleteFunc(t.TemporalKeys(), func(key catalog.TemporalKey) bool { return key.Primary })
}

var identifierType = types.MustCreateString(sqltypes.VarChar, 64, sql.Collation_Information_Schema_Default)

func (i informationSchema) GetTableNames(ctx *sql.Context) ([]string, error) {
	names, err := i.Database.GetTableNames(ctx)
	for name, added := range extensions {
		if added.columns != "" {
			names = append(names, name)
		}
	}
	return names, err
}

// GetTableInsensitive returns a copy, as the engine writes to the table that it is given.
func (i informationSchema) GetTableInsensitive(ctx *sql.Context, name string) (sql.Table, bool, error) {
	name = strings.ToLower(name)
	added, own := extensions[name], stock.InformationSchemaTable{TableName: name}
	for column := range strings.FieldsSeq(added.columns) {
		own.TableSchema = append(own.TableSchema, &sql.Column{Name: column, Type: identifierType, Source: name, DatabaseSource: i.Name()})
	}
	if added.columns == "" {
		table, exists, err := i.Database.GetTableInsensitive(ctx, name)
		shared, is := table.(*stock.InformationSchemaTable)
		if !is {
			return table, exists, err
		}
		own = *shared
	}
	if added.rows != nil {
		own.Reader = added.after(own.Reader)
	}
	return &own, true, nil
}

type reader = func(*sql.Context, sql.Catalog) (sql.RowIter, error)

func (e extension) after(first reader) reader {
	return func(ctx *sql.Context, all sql.Catalog) (_ sql.RowIter, err error) {
		var rows []sql.Row
		if first != nil {
			iterator, err := first(ctx, all)
			if err != nil {
				return nil, err
			} else if rows, err = sql.RowIterToRows(ctx, iterator); err != nil {
				return nil, err
			}
		}
		for _, database := range all.AllDatabases(ctx) {
			err := sql.DBTableIter(ctx, database, func(table sql.Table) (bool, error) {
				if ours, is := table.(*catalog.Table); is {
					if period, has := ours.Period(); has {
						rows = append(rows, e.rows(timedTable{ours, database.Name(), period})...)
					}
				}
				return true, nil
			})
			if err != nil {
				return nil, err
			}
		}
		return sql.RowsToRowIter(rows...), nil
	}
}
