package catalog

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Granularity is one that a user defined. Its name is in lower case.
type Granularity struct {
	Name string
	*timefact.Definition
}

func asGranularity(r schema.Routine) Granularity { return Granularity{r.Name, r.Granularity} }

// Calendar returns the granularities of a database. If there is no such database, those are the built-in ones.
func (tx *Tx) Calendar(databaseName string) (*timefact.Calendar, error) {
	database, err := tx.core.Database(databaseName)
	if database == nil || databaseName == "" {
		return nil, err
	}
	return database.Calendar, nil
}

// Granularities lists those that users defined, each after the one that it is based on.
func (d Database) Granularities(ctx *sql.Context) ([]Granularity, error) {
	all, err := listRoutines(ctx, d, schema.GranularityKind, asGranularity)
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
	return slices.SortedFunc(slices.Values(all), func(a, b Granularity) int { return cmp.Or(depth(a)-depth(b), cmp.Compare(a.Name, b.Name)) }), err
}

// Granularity returns the one of that name that a user defined.
func (d Database) Granularity(ctx *sql.Context, name string) (Granularity, error) {
	g, exists, err := findRoutine(ctx, d, schema.GranularityKind, name, asGranularity)
	if !exists && err == nil {
		err = d.noSuchGranularity(name)
	}
	return g, err
}

func (d Database) noSuchGranularity(name string) error {
	if timefact.IsBuiltIn(strings.ToLower(name)) {
		return sqlerr.Unsupported.New("Granularity '%s' is built in: it has no statement, and cannot be changed", name)
	}
	return sqlerr.DoesNotExist.New("GRANULARITY %s.%s does not exist: SHOW GRANULARITIES lists those that do", d.name, sqlerr.Excerpt(name))
}

// granularityName keeps names plain, as they stand in the text of facts.
var granularityName = regexp.MustCompile(`^[a-z0-9_]{1,64}$`)

// SaveGranularity stores one, in place of another of the same name if that is allowed. The commit checks it, and the facts.
func (d Database) SaveGranularity(ctx *sql.Context, g Granularity, replaces bool) error {
	if timefact.IsBuiltIn(g.Name) {
		return d.noSuchGranularity(g.Name)
	} else if !granularityName.MatchString(g.Name) {
		return sqlerr.Syntax.New("The name of a granularity is 1 to 64 of the letters a to z, digits and '_', and '%s' is not", sqlerr.Excerpt(g.Name))
	}
	descriptor := schema.Routine{Name: g.Name, Granularity: g.Definition, Created: ctx.QueryTime()}
	return d.putRoutine(ctx, schema.GranularityKind, descriptor, replaces, sqlerr.AlreadyExists.New("GRANULARITY %s already exists", g.Name))
}

// DropGranularity removes one that no fact and no other granularity uses. The commit checks the rules.
func (d Database) DropGranularity(ctx *sql.Context, name string) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if err := d.dropRoutine(ctx, schema.GranularityKind, name, d.noSuchGranularity(name)); err != nil {
		return err
	}
	name = strings.ToLower(name)
	inUse := func(user string) error {
		return sqlerr.InUse.New("Granularity '%s' is used by %s: remove that first", name, user)
	}
	for _, other := range database.Routines(schema.GranularityKind) {
		if other.Granularity.Base == name {
			return inUse("granularity '" + other.Name + "'")
		}
	}
	for _, table := range database.Temporal {
		if table.Facts == nil {
			continue
		}
		tx.pinRows(table.TableDef)
		if row, err := tx.factUsing(ctx, table, name); err != nil {
			return err
		} else if row != nil && tx.core.Readable(ctx)(table) {
			return inUse("a fact of " + check.DescribeRow(ctx, table, row))
		} else if row != nil {
			return inUse("a fact that you may not read")
		}
	}
	return nil
}

// factUsing returns a row with a fact that counts in a granularity, or nil.
func (tx *Tx) factUsing(ctx *sql.Context, table *schema.Table, name string) (user sql.Row, err error) {
	quoted := "('" + name + "',"
	err = storage.Each(tx.core.View(), table.Rows.Span(), storage.Ascending, func(_, value []byte) (bool, error) {
		if !bytes.Contains(value, []byte(quoted)) {
			return true, ctx.Err()
		}
		row, err := table.Decode(ctx, value)
		if err == nil && slices.ContainsFunc(table.Facts, func(position int) bool { text, _ := row[position].(string); return strings.Contains(text, quoted) }) {
			user = row
		}
		return user == nil, err
	})
	return user, err
}

// checkGranularities refuses one that does not fit the database's unit, and has the commit check every fact if one has changed.
func (tx *Tx) checkGranularities(ctx *sql.Context, before, after *schema.Database) error {
	for _, g := range after.Routines(schema.GranularityKind) {
		_, err := after.Calendar.In(after.Unit)(g.Name)
		if err != nil && after.Unit == timepoint.Unstated {
			if _, asIntegers := after.Calendar.In(timepoint.Integer)(g.Name); asIntegers == nil {
				continue
			}
		}
		if err != nil {
			return err
		}
	}
	for _, table := range after.Temporal {
		if table.Facts == nil || before.Calendar == nil || after.Calendar.Extends(before.Calendar) {
			continue
		} else if _, err := tx.alterTable(after.Name, table.Name, func(def *schema.TableDef) error { return tx.renewWitness(ctx, def) }); err != nil {
			return err
		}
	}
	return nil
}

// Granularities lists those that a dump must carry with the table: all, if it has facts or rules or no table does. To
// restore it sets them as they were, so no table carries them without need.
func (t *Table) Granularities(ctx *sql.Context) ([]Granularity, error) {
	_, database, err := Database{t.desc.Home}.open(ctx)
	if err != nil {
		return nil, err
	}
	mayUse := func(table *schema.Table) bool {
		return table.Facts != nil || requireNoRule(database, table.Name) != nil
	}
	if !mayUse(t.desc) && slices.ContainsFunc(database.Tables(), mayUse) {
		return nil, nil
	}
	return Database{t.desc.Home}.Granularities(ctx)
}
