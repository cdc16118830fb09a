package ddl

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// AddPeriod gives the table a period, and makes its columns NOT NULL. [Validate] checks their types, and the commit
// checks that each row starts before it ends.
func (t *Table) AddPeriod(ctx *sql.Context, period schema.Period) error {
	return t.alter(func(def *schema.TableDef) error {
		start, end := def.ColumnPosition(period.Start), def.ColumnPosition(period.End)
		switch {
		case def.Period != nil:
			return sqlerr.SecondPeriod.New("Table '%s' has the period '%s', and cannot have a second",
				def.Name, def.Period.Name)
		case start < 0:
			return noSuchColumn(period.Start, period.Name)
		case end < 0:
			return noSuchColumn(period.End, period.Name)
		case start == end:
			return sqlerr.ColumnTwice.New("Column '%s' specified twice: period '%s' needs a start and an end",
				period.End, period.Name)
		}

		def.Period = &schema.Period{Name: period.Name, Start: def.Columns[start].Name, End: def.Columns[end].Name}
		forbidNullsInKeys(def)
		dependOnRows(t.tx, def)
		if err := t.requireNoNulls(ctx, start, end); err != nil {
			return err
		}
		if err := schema.CheckName(period.Name); err != nil {
			return err
		}
		return rebuildWitness(ctx, t.tx, def)
	})
}

func noSuchColumn(column, clause string) error {
	return sqlerr.NoSuchColumn.New("Unknown column '%s' in '%s'", sqlerr.Excerpt(column), sqlerr.Excerpt(clause))
}

// requireNoNulls fails if a row has NULL in one of the columns of a new period.
func (t *Table) requireNoNulls(ctx *sql.Context, positions ...int) error {
	return t.tx.Now().EachRow(ctx, t.desc, func(_ []byte, row sql.Row) error {
		for _, position := range positions {
			if row[position] == nil {
				return NullInPeriod(t.desc, position)
			}
		}
		return nil
	})
}

// NullInPeriod is the error for a NULL in a column of a period. It says what to write instead.
func NullInPeriod(table *schema.Table, position int) error {
	advice := "In a TIMEPOINT column, write"
	if _, isTimepoint := table.Types[position].(timepoint.Type); isTimepoint {
		advice = "Write"
	}
	return sqlerr.NullValue.New("Column '%s' cannot be null. "+
		"%s '?' if nobody knows when, or 'infinity' or '-infinity' for an open end",
		table.Columns[position].Name, advice)
}

// DropPeriod removes a period that no key and no foreign key uses.
func (t *Table) DropPeriod(ctx *sql.Context, name string) error {
	return t.alter(func(def *schema.TableDef) error {
		if def.Period == nil || !strings.EqualFold(def.Period.Name, name) {
			return sqlerr.CannotDrop.New("Can't DROP PERIOD `%s`; check that it exists", sqlerr.Excerpt(name))
		}
		if keys := t.desc.TemporalKeys; len(keys) > 0 {
			return sqlerr.NoSuchPeriod.New("Period `%s` is used by key '%s': drop that first", name, keys[0].Name)
		}
		if err := t.requireNotInReference(def.Period.Start); err != nil {
			return err
		}

		def.Period, def.Covers = nil, nil
		return rebuildWitness(ctx, t.tx, def)
	})
}
