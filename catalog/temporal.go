package catalog

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// This file has a table's period and its temporal keys and foreign keys. The SQL engine does not know of these: the
// session calls the methods here for the syntax that Meanwhile adds.

// Period names two columns as the start and end of each row.
type Period = schema.Period

// Period returns the table's period, if it has one.
func (t *Table) Period() (Period, bool) {
	if t.desc.Period == nil {
		return Period{}, false
	}
	return *t.desc.Period, true
}

// AddPeriod gives the table a period, and makes its columns NOT NULL. The commit checks that each row starts before it
// ends.
func (t *Table) AddPeriod(ctx *sql.Context, period Period) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.AddPeriod(ctx, period) })
}

// DropPeriod removes a period that no key uses.
func (t *Table) DropPeriod(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.DropPeriod(ctx, name) })
}

// Advise adds advice to the SQL engine's refusal of a NULL, if that was for a column of a period in a table that the
// transaction writes. It returns any other error as it is.
func (tx *Tx) Advise(err error) error {
	for _, table := range slices.Backward(tx.core.WrittenTables()) {
		if table.Period == nil {
			continue
		}
		for _, position := range []int{table.Start, table.End} {
			refusal := sql.ErrInsertIntoNonNullableProvidedNull.New(table.Columns[position].Name)
			if err.Error() == refusal.Error() {
				return ddl.NullInPeriod(table, position)
			}
		}
	}
	return err
}

// TemporalKey is a WITHOUT OVERLAPS key or an EXCLUDE constraint.
type TemporalKey = ddl.TemporalKey

// TemporalKeys lists the table's temporal keys.
func (t *Table) TemporalKeys() (keys []TemporalKey) {
	for _, key := range t.desc.TemporalKeys {
		described := TemporalKey{
			Name:        key.Name,
			Comment:     key.Comment,
			Primary:     key.IsPrimary(),
			Exclude:     key.Temporal.Exclude,
			NotEnforced: key.Temporal.NotEnforced,
			Differing:   slices.Clone(key.Temporal.Differing),
			Period:      t.desc.Period.Name,
			Filter:      key.Temporal.Filter,
		}
		for _, part := range key.Timeline.Equal {
			described.Equal = append(described.Equal, t.desc.Columns[part.Position].Name)
		}
		keys = append(keys, described)
	}
	return keys
}

// AddTemporalKey adds a temporal key and its index. The commit checks the rows.
func (t *Table) AddTemporalKey(ctx *sql.Context, key TemporalKey) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.AddTemporalKey(ctx, key) })
}

// Reference is a temporal foreign key.
type Reference = schema.Reference

// References lists the table's temporal foreign keys.
func (t *Table) References() []Reference { return t.desc.References }

// HasReference reports whether the table has a temporal foreign key of that name.
func (t *Table) HasReference(name string) bool {
	return ddl.ReferencePosition(t.desc.TableDef, name) >= 0
}

// AddReference adds a temporal foreign key over the table's period, and makes up a name if it has none. The commit
// checks its parent and the rows.
func (t *Table) AddReference(ctx *sql.Context, period string, key Reference) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.AddReference(ctx, period, key) })
}

// DropReference removes a temporal foreign key.
func (t *Table) DropReference(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.DropReference(name) })
}

// Enforce switches a temporal key or a temporal foreign key on or off. If on, the commit checks the rows.
func (t *Table) Enforce(ctx *sql.Context, name string, enforced bool) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.Enforce(ctx, name, enforced) })
}

// Suspension identifies a temporal foreign key that is not enforced until foreign_key_checks is on again. It stays
// valid if the key's table is renamed.
type Suspension struct{ Database, id string }

// Suspended lists the foreign keys that a committed transaction left unenforced because foreign_key_checks was off.
func (tx *Tx) Suspended() []Suspension {
	var all []Suspension
	for _, suspension := range tx.core.Suspensions() {
		all = append(all, Suspension{Database: suspension.Database, id: suspension.ID})
	}
	return all
}

// Find returns the names of the table and the key. They are empty if the key has since been dropped, or switched on or
// off by a statement.
func (s Suspension) Find(ctx *sql.Context) (table, key string, err error) {
	_, database, err := Named(s.Database).open(ctx)
	if sql.ErrDatabaseNotFound.Is(err) {
		return "", "", nil
	}
	if err != nil {
		return "", "", err
	}

	for _, child := range database.Temporal {
		for _, reference := range child.References {
			if reference.Suspension == s.id {
				return child.Name, reference.Name, nil
			}
		}
	}
	return "", "", nil
}
