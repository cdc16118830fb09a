package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// TemporalKey is a WITHOUT OVERLAPS key or an EXCLUDE.
type TemporalKey struct {
	// Name is made up if it is empty.
	Name, Comment                 string
	Primary, Exclude, NotEnforced bool
	// Two rows may not overlap if they agree on Equal, differ on each of Differing, and pass Filter.
	Equal, Differing []string
	Period, Filter   string
}

// TemporalKeys lists the table's temporal keys.
func (t *Table) TemporalKeys() (keys []TemporalKey) {
	for _, key := range t.desc.TemporalKeys {
		described := TemporalKey{
			Name: key.Name, Comment: key.Comment, Primary: key.IsPrimary(), Exclude: key.Temporal.Exclude, NotEnforced: key.Temporal.NotEnforced,
			Differing: slices.Clone(key.Temporal.Differing), Period: t.desc.Period.Name, Filter: key.Temporal.Filter,
		}
		for _, part := range key.Timeline.Equal {
			described.Equal = append(described.Equal, t.desc.Columns[part.Position].Name)
		}
		keys = append(keys, described)
	}
	return keys
}

// AddTemporalKey adds a key and its index. The commit checks the rows.
func (t *Table) AddTemporalKey(ctx *sql.Context, key TemporalKey) error {
	if err := t.checkTemporalKey(key); err != nil {
		return err
	}
	added := schema.Index{
		Name: key.Name, Comment: key.Comment,
		Columns:  schema.WholeColumns(slices.Concat(key.Equal, []string{t.desc.Period.End, t.desc.Period.Start})),
		Temporal: &schema.TemporalKey{Exclude: key.Exclude, Differing: key.Differing, Filter: key.Filter, NotEnforced: key.NotEnforced},
	}
	if key.Primary {
		added.Name = schema.PrimaryName
		return t.copyInto(ctx, func(_ *Tx, def *schema.TableDef) error { return addIndex(def, added) })
	}
	if added.Name == "" {
		added.Name = t.freeIndexName(slices.Concat(key.Equal, key.Differing, []string{key.Period})[0])
	}
	if err := checkIndexName(added.Name); err != nil {
		return err
	} else if err := t.createIndex(ctx, added); err != nil {
		return err
	}
	_, err := t.desc.Keys[t.desc.IndexPosition(added.Name)].Timeline.Filter.Columns() // This binds the filter, and so refuses a bad one.
	return err
}

func (t *Table) checkTemporalKey(key TemporalKey) error {
	if t.desc.Period == nil || !strings.EqualFold(t.desc.Period.Name, key.Period) {
		return sqlerr.NoSuchPeriod.New("Period `%s` is not found in table '%s': declare it with PERIOD FOR %[1]s (start, end)",
			sqlerr.Excerpt(key.Period), t.desc.Name)
	}
	var seen []int
	for _, name := range slices.Concat(key.Equal, key.Differing) {
		switch position := t.desc.ColumnPosition(name); {
		case position < 0:
			return sqlerr.NoSuchKeyColumn.New("Key column '%s' doesn't exist in table '%s'", sqlerr.Excerpt(name), t.desc.Name)
		case position == t.desc.Start || position == t.desc.End:
			return sqlerr.PeriodColumnInKey.New("Column '%s' is part of period `%s`: name only the period in the key", name, key.Period)
		case slices.Contains(seen, position):
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s' in a key", name)
		default:
			seen = append(seen, position)
		}
	}
	return nil
}

func (t *Table) freeIndexName(stem string) string {
	name := stem
	for n := 2; t.desc.IndexPosition(name) >= 0 || strings.EqualFold(name, schema.PrimaryName); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}
