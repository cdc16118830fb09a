package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Period names two columns as the start and end of each row.
type Period = schema.Period

// Period returns the table's period, if it has one.
func (t *Table) Period() (Period, bool) {
	if t.desc.Period == nil {
		return Period{}, false
	}
	return *t.desc.Period, true
}

// AddPeriod makes the columns NOT NULL. The commit checks that each row starts before it ends.
func (t *Table) AddPeriod(ctx *sql.Context, period Period) error {
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		start, end := def.ColumnPosition(period.Start), def.ColumnPosition(period.End)
		switch {
		case def.Period != nil:
			return sqlerr.SecondPeriod.New("Table '%s' has the period '%s', and cannot have a second", def.Name, def.Period.Name)
		case start < 0:
			return noSuchColumn(period.Start, period.Name)
		case end < 0:
			return noSuchColumn(period.End, period.Name)
		case start == end:
			return sqlerr.ColumnTwice.New("Column '%s' specified twice: period '%s' needs a start and an end", period.End, period.Name)
		}
		def.Period = &Period{Name: period.Name, Start: def.Columns[start].Name, End: def.Columns[end].Name}
		forbidNulls(def)
		tx.pinRows(def)
		err := tx.core.Now().EachRow(ctx, t.desc, func(_ []byte, row sql.Row) error {
			for _, position := range []int{start, end} {
				if row[position] == nil {
					return nullInPeriod(t.desc, position)
				}
			}
			return nil
		})
		if err != nil {
			return err
		} else if err := schema.CheckName(period.Name); err != nil {
			return err
		}
		return tx.renewWitness(ctx, def)
	})
}

func noSuchColumn(column, clause string) error {
	return sqlerr.NoSuchColumn.New("Unknown column '%s' in '%s'", sqlerr.Excerpt(column), sqlerr.Excerpt(clause))
}

// DropPeriod removes a period that no key uses.
func (t *Table) DropPeriod(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		if def.Period == nil || !strings.EqualFold(def.Period.Name, name) {
			return sqlerr.CannotDrop.New("Can't DROP PERIOD `%s`; check that it exists", sqlerr.Excerpt(name))
		} else if len(t.desc.TemporalKeys) > 0 {
			return sqlerr.NoSuchPeriod.New("Period `%s` is used by key '%s': drop that first", name, t.desc.TemporalKeys[0].Name)
		}
		if err := t.requireNoReference(tx, def.Period.Start); err != nil {
			return err
		}
		def.Period, def.Covers = nil, nil
		return tx.renewWitness(ctx, def)
	})
}

func nullInPeriod(table *schema.Table, position int) error {
	where := "In a TIMEPOINT column, write"
	if _, isTimepoint := table.Types[position].(timepoint.Type); isTimepoint {
		where = "Write"
	}
	return sqlerr.NullValue.New("Column '%s' cannot be null. %s '?' if nobody knows when, or 'infinity' or '-infinity' for an open end",
		table.Columns[position].Name, where)
}

// Advise rewords the engine's refusal of a NULL in a period of a table being written.
func (tx *Tx) Advise(err error) error {
	for _, table := range slices.Backward(tx.core.WrittenTables()) {
		for _, position := range []int{table.Start, table.End} {
			if table.Period != nil && err.Error() == sql.ErrInsertIntoNonNullableProvidedNull.New(table.Columns[position].Name).Error() {
				return nullInPeriod(table, position)
			}
		}
	}
	return err
}

// requireSoundTimes checks what may be broken between the clauses of one ALTER TABLE.
func requireSoundTimes(database *schema.Database) error {
	var first *schema.Column
	for _, table := range database.Temporal {
		for _, position := range table.Holders {
			if column := &table.Columns[position]; first == nil {
				first = column
			} else if column.Unit != first.Unit {
				return sqlerr.Unsupported.New("All TIMEPOINT and TIMEFACT columns of database '%s' share one unit, and this would mix %s with %s: write the type without a unit",
					database.Name, first.Unit, column.Unit)
			}
		}
		if table.Period != nil {
			if err := requireSoundPeriod(table); err != nil {
				return err
			}
		}
	}
	return nil
}

func requireSoundPeriod(table *schema.Table) error {
	name := table.Period.Name
	for _, position := range []int{table.Start, table.End} {
		if column := table.Columns[position]; column.Type != schema.TimepointType && !types.IsTime(table.Types[position]) {
			return sqlerr.WrongColumnType.New("Incorrect column specifier for column '%s': period '%s' takes DATE, DATETIME, TIMESTAMP or TIMEPOINT", column.Name, name)
		} else if column.Generated != nil {
			return sqlerr.GeneratedPeriodColumn.New("Column '%s' of period '%s' cannot be generated", column.Name, name)
		}
	}
	start, end := table.Columns[table.Start], table.Columns[table.End]
	if start.Type == end.Type && start.Instants != end.Instants {
		return sqlerr.PeriodTypesDiffer.New(
			"Only one column of period '%s' follows time_zone: MODIFY '%s' and '%s' in one ALTER TABLE",
			name, start.Name, end.Name)
	}
	if !start.SameType(&end) {
		return sqlerr.PeriodTypesDiffer.New("The columns of period '%s' have different types, %s and %s: give them the same",
			name, table.Types[table.Start], table.Types[table.End])
	} else if table.ColumnPosition(name) >= 0 {
		return sqlerr.DuplicateColumn.New("Duplicate column name '%s': a period needs a name of its own", name)
	}
	return nil
}
