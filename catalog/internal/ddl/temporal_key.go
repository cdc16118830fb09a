package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// TemporalKey is a WITHOUT OVERLAPS key or an EXCLUDE constraint, as a statement declares it.
type TemporalKey struct {
	// Name is made up if it is empty.
	Name, Comment                 string
	Primary, Exclude, NotEnforced bool
	// The periods of two rows must not overlap if the rows agree on each column of Equal, differ on each column of
	// Differing, and both pass the condition Filter.
	Equal, Differing []string
	Period, Filter   string
}

// AddTemporalKey adds a temporal key and its index. The commit checks the rows.
func (t *Table) AddTemporalKey(ctx *sql.Context, key TemporalKey) error {
	if err := checkKeyColumns(t.desc, slices.Concat(key.Equal, key.Differing), key.Period); err != nil {
		return err
	}
	added := schema.Index{
		Name:    key.Name,
		Comment: key.Comment,
		Columns: schema.WholeColumns(slices.Concat(key.Equal, []string{t.desc.Period.End, t.desc.Period.Start})),
		Temporal: &schema.TemporalKey{
			Exclude: key.Exclude, Differing: key.Differing, Filter: key.Filter, NotEnforced: key.NotEnforced,
		},
	}
	if key.Primary {
		added.Name = schema.PrimaryName
		return t.alterAndCopy(ctx, func(def *schema.TableDef) error { return addIndex(def, added) })
	}

	if added.Name == "" {
		firstColumn := slices.Concat(key.Equal, key.Differing, []string{key.Period})[0]
		added.Name = t.freeIndexName(firstColumn)
	}
	if err := checkIndexName(added.Name); err != nil {
		return err
	}
	if err := t.createSecondaryIndex(ctx, added); err != nil {
		return err
	}

	// Asking for the filter's columns binds it, and so refuses a bad one.
	_, err := t.desc.Keys[t.desc.IndexPosition(added.Name)].Timeline.Filter.Columns()
	return err
}

// checkKeyColumns checks the columns and the period that a temporal key, or one side of a temporal foreign key, names.
func checkKeyColumns(table *schema.Table, columns []string, period string) error {
	if table.Period == nil || !strings.EqualFold(table.Period.Name, period) {
		return sqlerr.NoSuchPeriod.New(
			"Period `%s` is not found in table '%s': declare it with PERIOD FOR %[1]s (start, end)",
			sqlerr.Excerpt(period), table.Name)
	}

	var seen []int
	for _, name := range columns {
		position := table.ColumnPosition(name)
		switch {
		case position < 0:
			return sqlerr.NoSuchKeyColumn.New("Key column '%s' doesn't exist in table '%s'",
				sqlerr.Excerpt(name), table.Name)
		case position == table.Start || position == table.End:
			return sqlerr.PeriodColumnInKey.New("Column '%s' is part of period `%s`: name only the period in the key",
				name, period)
		case slices.Contains(seen, position):
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s' in a key", name)
		}
		seen = append(seen, position)
	}
	return nil
}

// freeIndexName returns the first of stem, stem_2, stem_3 and so on that no index has.
func (t *Table) freeIndexName(stem string) string {
	name := stem
	for n := 2; t.desc.IndexPosition(name) >= 0 || strings.EqualFold(name, schema.PrimaryName); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}

// Enforce switches a temporal key or a temporal foreign key on or off. If on, the commit checks the rows.
func (t *Table) Enforce(ctx *sql.Context, name string, enforced bool) error {
	return t.alter(func(def *schema.TableDef) error {
		var notEnforced *bool
		var timeline *schema.Space
		switch reference, index := ReferencePosition(def, name), def.IndexPosition(name); {
		case reference >= 0:
			key := &def.References[reference]
			key.Suspension = ""
			notEnforced, timeline = &key.NotEnforced, &key.Timeline
		case index >= 0 && def.Indexes[index].Temporal != nil:
			key := def.Indexes[index].Temporal
			notEnforced, timeline = &key.NotEnforced, &key.Timeline
		case checkPosition(def, name) >= 0:
			return sqlerr.Unsupported.New("A CHECK cannot be switched: drop '%s', and add it again", name)
		default:
			return sql.ErrUnknownConstraint.New(name)
		}

		wasEnforced := !*notEnforced
		*notEnforced = !enforced
		if !enforced {
			*timeline = 0
		}
		if enforced && !wasEnforced {
			return rebuildWitness(ctx, t.tx, def)
		}
		return nil
	})
}
