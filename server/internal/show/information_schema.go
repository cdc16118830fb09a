package show

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
)

// InformationSchema is the SQL engine's information_schema, with periods, temporal constraints, lock waits and
// persisted variables added.
type InformationSchema struct {
	sql.Database
	Store  *catalog.Store
	Access *access.Control
}

// periodTable is a table that has a period.
type periodTable struct {
	*catalog.Table
	database string
	period   catalog.Period
}

// addition is what Meanwhile adds to one table of information_schema.
type addition struct {
	// columns is set only for a table that the SQL engine lacks. It lists their names, separated by spaces.
	columns string
	// rows returns the added rows that describe one table.
	rows func(periodTable) []sql.Row
}

// catalogName is the value of every column such as TABLE_CATALOG.
const catalogName = "def"

var additions = map[string]addition{
	"periods": {
		columns: "TABLE_CATALOG TABLE_SCHEMA TABLE_NAME PERIOD START_COLUMN_NAME END_COLUMN_NAME",
		rows:    periodTable.periods,
	},
	"key_period_usage": {
		columns: "CONSTRAINT_CATALOG CONSTRAINT_SCHEMA CONSTRAINT_NAME " +
			"TABLE_CATALOG TABLE_SCHEMA TABLE_NAME PERIOD_NAME",
		rows: periodTable.keyPeriodUsage,
	},
	"table_constraints":       {rows: periodTable.tableConstraints},
	"key_column_usage":        {rows: periodTable.keyColumnUsage},
	"referential_constraints": {rows: periodTable.referentialConstraints},
}

func (t periodTable) periods() []sql.Row {
	return []sql.Row{{catalogName, t.database, t.Name(), t.period.Name, t.period.Start, t.period.End}}
}

// constraintRow returns a row that starts with the catalog, the schema and the name of a constraint.
func (t periodTable) constraintRow(name string, rest sql.Row) sql.Row {
	return append(sql.Row{catalogName, t.database, name}, rest...)
}

func (t periodTable) keyPeriodUsage() (rows []sql.Row) {
	for _, key := range t.TemporalKeys() {
		rows = append(rows, t.constraintRow(key.Name, sql.Row{catalogName, t.database, t.Name(), key.Period}))
	}
	for _, key := range t.References() {
		rows = append(rows, t.constraintRow(key.Name, sql.Row{catalogName, t.database, t.Name(), t.period.Name}))
	}
	return rows
}

func (t periodTable) tableConstraints() (rows []sql.Row) {
	add := func(name, kind string, notEnforced bool) {
		rows = append(rows, t.constraintRow(name, sql.Row{t.database, t.Name(), kind, yesOrNo(!notEnforced)}))
	}
	for _, key := range t.secondaryKeys() {
		kind := "UNIQUE"
		if key.Exclude {
			kind = "EXCLUDE"
		}
		add(key.Name, kind, key.NotEnforced)
	}
	for _, key := range t.References() {
		add(key.Name, "FOREIGN KEY", key.NotEnforced)
	}
	return rows
}

func (t periodTable) keyColumnUsage() (rows []sql.Row) {
	for _, key := range t.secondaryKeys() {
		for i, column := range slices.Concat(key.Equal, key.Differing, []string{t.period.End, t.period.Start}) {
			rows = append(rows, t.constraintRow(key.Name, sql.Row{
				catalogName, t.database, t.Name(), column, int32(i + 1),
				nil, nil, nil, nil,
			}))
		}
	}
	for _, key := range t.References() {
		for i, column := range key.Columns {
			rows = append(rows, t.constraintRow(key.Name, sql.Row{
				catalogName, t.database, t.Name(), column, int32(i + 1),
				int32(i + 1), t.database, key.ParentTable, key.ParentColumns[i],
			}))
		}
	}
	return rows
}

func (t periodTable) referentialConstraints() (rows []sql.Row) {
	for _, key := range t.References() {
		rows = append(rows, t.constraintRow(key.Name, sql.Row{
			catalogName, t.database, nil, "NONE", "NO ACTION", "NO ACTION", t.Name(), key.ParentTable,
		}))
	}
	return rows
}

// secondaryKeys returns the temporal keys other than the primary one. The SQL engine takes them for plain indexes, so
// it does not list them as constraints.
func (t periodTable) secondaryKeys() []catalog.TemporalKey {
	return slices.DeleteFunc(t.TemporalKeys(), func(key catalog.TemporalKey) bool { return key.Primary })
}

var identifierType = types.MustCreateString(sqltypes.VarChar, 64, sql.Collation_Information_Schema_Default)

// GetTableNames implements [sql.Database].
func (i InformationSchema) GetTableNames(ctx *sql.Context) ([]string, error) {
	names, err := i.Database.GetTableNames(ctx)
	for name, added := range additions {
		if added.columns != "" {
			names = append(names, name)
		}
	}
	return append(names, lockWaitsName, persistedVariablesName), err
}

// GetTableInsensitive implements [sql.Database]. It returns a copy of the table, because the SQL engine writes to the
// one that it is given, and sessions would share that.
func (i InformationSchema) GetTableInsensitive(ctx *sql.Context, name string) (sql.Table, bool, error) {
	name = strings.ToLower(name)
	switch name {
	case lockWaitsName:
		return i.lockWaitsTable(), true, nil
	case persistedVariablesName:
		return i.persistedVariablesTable(), true, nil
	}
	added := additions[name]

	table := information_schema.InformationSchemaTable{TableName: name}
	for column := range strings.FieldsSeq(added.columns) {
		table.TableSchema = append(table.TableSchema, &sql.Column{
			Name: column, Type: identifierType, Source: name, DatabaseSource: i.Name(),
		})
	}
	if added.columns == "" {
		stock, exists, err := i.Database.GetTableInsensitive(ctx, name)
		shared, canCopy := stock.(*information_schema.InformationSchemaTable)
		if !canCopy {
			return stock, exists, err
		}
		table = *shared
	}

	if added.rows != nil {
		table.Reader = added.appendTo(table.Reader)
	}
	if name == information_schema.ProcessListTableName {
		table.Reader = i.showingWaits(table.Reader)
	}
	return &table, true, nil
}

type rowReader = func(*sql.Context, sql.Catalog) (sql.RowIter, error)

// appendTo returns a reader of the SQL engine's own rows followed by the added ones. stock may be nil.
func (a addition) appendTo(stock rowReader) rowReader {
	return func(ctx *sql.Context, databases sql.Catalog) (sql.RowIter, error) {
		rows, err := readStockRows(ctx, stock, databases)
		if err != nil {
			return nil, err
		}

		for _, database := range databases.AllDatabases(ctx) {
			err := sql.DBTableIter(ctx, database, func(each sql.Table) (more bool, _ error) {
				if table, inCatalog := each.(*catalog.Table); inCatalog {
					if period, hasPeriod := table.Period(); hasPeriod {
						rows = append(rows, a.rows(periodTable{table, database.Name(), period})...)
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

func readStockRows(ctx *sql.Context, stock rowReader, databases sql.Catalog) ([]sql.Row, error) {
	if stock == nil {
		return nil, nil
	}
	rows, err := stock(ctx, databases)
	if err != nil {
		return nil, err
	}
	return sql.RowIterToRows(ctx, rows)
}
