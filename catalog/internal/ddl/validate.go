package ddl

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Validate checks the properties of a schema that need hold only after the last clause of a statement. For example,
// the two columns of a period must have one type, but ALTER TABLE modifies them one after the other. It is the
// [txn.Validator] of every commit.
func Validate(database *schema.Database) error {
	return cmp.Or(validateTimeColumns(database), validateAutoIncrement(database))
}

// validateTimeColumns checks each period, and that all TIMEPOINT and TIMEFACT columns have one unit.
func validateTimeColumns(database *schema.Database) error {
	var first *schema.Column
	for _, table := range database.Temporal {
		for _, position := range table.Holders {
			column := &table.Columns[position]
			if first == nil {
				first = column
			}
			if column.Unit != first.Unit {
				return sqlerr.Unsupported.New("All TIMEPOINT and TIMEFACT columns of database '%s' share one unit, "+
					"and this would mix %s with %s: write the type without a unit",
					database.Name, first.Unit, column.Unit)
			}
		}
		if table.Period != nil {
			if err := validatePeriod(table); err != nil {
				return err
			}
		}
	}
	return nil
}

func validatePeriod(table *schema.Table) error {
	name := table.Period.Name
	for _, position := range []int{table.Start, table.End} {
		column := table.Columns[position]
		if column.Type != schema.TimepointType && !types.IsTime(table.Types[position]) {
			return sqlerr.WrongColumnType.New("Incorrect column specifier for column '%s': "+
				"period '%s' takes DATE, DATETIME, TIMESTAMP or TIMEPOINT", column.Name, name)
		}
		if column.Generated != nil {
			return sqlerr.GeneratedPeriodColumn.New("Column '%s' of period '%s' cannot be generated", column.Name, name)
		}
	}

	start, end := table.Columns[table.Start], table.Columns[table.End]
	switch {
	case start.Type == end.Type && start.Instants != end.Instants:
		return sqlerr.PeriodTypesDiffer.New(
			"Only one column of period '%s' follows time_zone: MODIFY '%s' and '%s' in one ALTER TABLE",
			name, start.Name, end.Name)
	case !start.SameType(&end):
		return sqlerr.PeriodTypesDiffer.New(
			"The columns of period '%s' have different types, %s and %s: give them the same",
			name, table.Types[table.Start], table.Types[table.End])
	case table.ColumnPosition(name) >= 0:
		return sqlerr.DuplicateColumn.New("Duplicate column name '%s': a period needs a name of its own", name)
	default:
		return nil
	}
}

// validateAutoIncrement refuses an AUTO_INCREMENT column that neither begins an index nor is part of the primary key.
func validateAutoIncrement(database *schema.Database) error {
	for _, table := range database.Tables() {
		isNumbered := func(part schema.Part) bool { return part.Position == table.AutoIncrement }
		suffices := func(key *schema.Key) bool {
			place := slices.IndexFunc(key.Parts, isNumbered)
			return place == 0 || place > 0 && key.IsPrimary()
		}
		if table.AutoIncrement >= 0 && !slices.ContainsFunc(table.Keys, suffices) {
			return sql.ErrWrongAutoKey.New()
		}
	}
	return nil
}
