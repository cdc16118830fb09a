package catalog

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// Granularity is a way to count time that a user has defined, such as business days. Its name is in lower case.
type Granularity struct {
	Name string
	*timefact.Definition
}

func asGranularity(r schema.Routine) Granularity { return Granularity{r.Name, r.Granularity} }

// Calendar returns the granularities of a database. If there is no such database it returns nil, which stands for the
// built-in ones.
func (tx *Tx) Calendar(databaseName string) (*timefact.Calendar, error) {
	database, err := tx.core.Database(databaseName)
	if database == nil || databaseName == "" {
		return nil, err
	}
	return database.Calendar, nil
}

// Granularities lists the granularities that users have defined, each after the one that it is based on.
func (d Database) Granularities(ctx *sql.Context) ([]Granularity, error) {
	all, err := listRoutines(ctx, d, schema.GranularityKind, asGranularity)
	if err != nil {
		return nil, err
	}
	bases := map[string]string{}
	for _, g := range all {
		bases[g.Name] = g.Base
	}

	depth := func(g Granularity) (count int) {
		for base := g.Base; base != ""; base = bases[base] {
			count++
		}
		return count
	}
	slices.SortFunc(all, func(a, b Granularity) int { return cmp.Or(depth(a)-depth(b), cmp.Compare(a.Name, b.Name)) })
	return all, nil
}

// Granularity returns the user-defined granularity of that name.
func (d Database) Granularity(ctx *sql.Context, name string) (Granularity, error) {
	g, exists, err := findRoutine(ctx, d, schema.GranularityKind, name, asGranularity)
	if !exists && err == nil {
		err = ddl.NoSuchGranularity(d.name, name)
	}
	return g, err
}

// SaveGranularity stores a granularity, in place of one of the same name if replaces is set. The commit checks it, and
// the facts that use it.
func (d Database) SaveGranularity(ctx *sql.Context, g Granularity, replaces bool) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	descriptor := schema.Routine{Name: g.Name, Granularity: g.Definition, Created: ctx.QueryTime()}
	return ddl.SaveGranularity(tx.core, d.name, descriptor, replaces)
}

// DropGranularity removes a granularity that no fact and no other granularity uses. The commit checks the rules.
func (d Database) DropGranularity(ctx *sql.Context, name string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return ddl.DropGranularity(ctx, tx.core, d.name, name)
}

// Granularities lists the granularities that a dump must carry with the table. That is all of them if the table has
// facts or rules, or if no table does, and otherwise none. Restoring the table resets them to their dumped definitions,
// so no table carries them without need.
func (t *Table) Granularities(ctx *sql.Context) ([]Granularity, error) {
	_, database, err := t.home().open(ctx)
	if err != nil {
		return nil, err
	}
	mayUse := func(table *schema.Table) bool {
		_, hasRule := ddl.RuleUsing(database, table.Name)
		return table.Facts != nil || hasRule
	}
	if !mayUse(t.desc) && slices.ContainsFunc(database.Tables(), mayUse) {
		return nil, nil
	}
	return t.home().Granularities(ctx)
}
