package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Reference is a temporal foreign key. Its name is made up if it is empty.
type Reference = schema.Reference

// Suspension stands for a temporal foreign key that waits for foreign_key_checks, wherever its table is renamed to.
type Suspension struct{ Database, mark string }

// Find returns the names of the table and the key. They are empty if the key was dropped or switched.
func (s Suspension) Find(ctx *sql.Context) (table, key string, err error) {
	_, database, err := Database{s.Database}.open(ctx)
	if sql.ErrDatabaseNotFound.Is(err) {
		return "", "", nil
	}
	for i := 0; err == nil && i < len(database.Temporal); i++ {
		for _, key := range database.Temporal[i].References {
			if key.Suspension == s.mark {
				return database.Temporal[i].Name, key.Name, nil
			}
		}
	}
	return "", "", err
}

func (tx *Tx) suspend(database string, key *Reference) {
	key.NotEnforced, key.Timeline, key.Suspension = true, 0, unique.Text()
	tx.core.NoteSuspension(txn.Suspension{Database: database, ID: key.Suspension})
}

// References lists the table's temporal foreign keys.
func (t *Table) References() []Reference { return t.desc.References }

// ChecksForeignKeys reports whether foreign_key_checks is on. While it is off, tables may come and go in any order.
func ChecksForeignKeys(ctx *sql.Context) bool {
	value, _ := ctx.GetSessionVariable(ctx, "foreign_key_checks") // Without the variable, it is on.
	return value != int8(0)
}

// Suspended lists the foreign keys that a committed transaction left unenforced because foreign_key_checks was off.
func (tx *Tx) Suspended() (all []Suspension) {
	for _, s := range tx.core.Suspensions() {
		all = append(all, Suspension{s.Database, s.ID})
	}
	return all
}

// AddReference adds a foreign key over the table's period. The commit checks its parent and the rows.
func (t *Table) AddReference(ctx *sql.Context, period string, key Reference) error {
	if err := t.checkTemporalKey(TemporalKey{Equal: key.Columns, Period: period}); err != nil {
		return err
	} else if t.IsTemporary() {
		return sqlerr.Unsupported.New("A temporary table cannot have a foreign key")
	} else if len(key.Columns) != len(key.ParentColumns) {
		return sqlerr.WrongForeignKey.New("Incorrect foreign key definition: it has %d columns before its period, and refers to %d", len(key.Columns), len(key.ParentColumns))
	}
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		taken := func(name string) bool { return referencePosition(def, name) >= 0 || foreignKeyPosition(def, name) >= 0 }
		if taken(key.Name) {
			return sql.ErrForeignKeyDuplicateName.New(key.Name)
		}
		for n := 1; key.Name == "" || taken(key.Name); n++ {
			key.Name = fmt.Sprintf("%.50s_period_fk_%d", def.Name, n)
		}
		if !key.NotEnforced && !ChecksForeignKeys(ctx) {
			tx.suspend(t.desc.Home, &key)
		}
		if def.References = append(def.References, key); !key.NotEnforced {
			if err := tx.renewWitness(ctx, def); err != nil {
				return err
			}
		}
		return schema.CheckName(key.Name)
	})
}

func referencePosition(def *schema.TableDef, name string) int {
	return slices.IndexFunc(def.References, func(key Reference) bool { return strings.EqualFold(key.Name, name) })
}

// HasReference reports whether the table has a temporal foreign key of that name.
func (t *Table) HasReference(name string) bool { return referencePosition(t.desc.TableDef, name) >= 0 }

// DropReference removes a temporal foreign key.
func (t *Table) DropReference(ctx *sql.Context, name string) error {
	return t.alter(ctx, func(_ *Tx, def *schema.TableDef) error {
		position := referencePosition(def, name)
		if position < 0 {
			return sql.ErrUnknownConstraint.New(name)
		}
		def.References = slices.Delete(def.References, position, position+1)
		return nil
	})
}

// Enforce switches a temporal key or foreign key on or off. The commit checks the rows.
func (t *Table) Enforce(ctx *sql.Context, name string, enforced bool) error {
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		var notEnforced *bool
		var timeline *schema.Space
		if at := referencePosition(def, name); at >= 0 {
			def.References[at].Suspension = ""
			notEnforced, timeline = &def.References[at].NotEnforced, &def.References[at].Timeline
		} else if at := def.IndexPosition(name); at >= 0 && def.Indexes[at].Temporal != nil {
			notEnforced, timeline = &def.Indexes[at].Temporal.NotEnforced, &def.Indexes[at].Temporal.Timeline
		} else if checkPosition(def, name) >= 0 {
			return sqlerr.Unsupported.New("A CHECK cannot be switched: drop '%s', and add it again", name)
		} else {
			return sql.ErrUnknownConstraint.New(name)
		}
		was := !*notEnforced
		if *notEnforced = !enforced; !enforced {
			*timeline = 0
		} else if !was {
			return tx.renewWitness(ctx, def)
		}
		return nil
	})
}

// reviseReferences changes each temporal foreign key that refers to a table.
func (tx *Tx) reviseReferences(databaseName, parent string, revise func(*Reference)) error {
	database, err := tx.core.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	refers := func(key Reference) bool { return strings.EqualFold(key.ParentTable, parent) }
	for _, child := range database.Temporal {
		if !slices.ContainsFunc(child.References, refers) {
			continue
		}
		_, err := tx.alterTable(databaseName, child.Name, func(def *schema.TableDef) error {
			for i, key := range def.References {
				if refers(key) {
					revise(&def.References[i])
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// requireNoReference refuses to take away a column, or the period that starts at it, from under a temporal foreign key.
func (t *Table) requireNoReference(tx *Tx, column string) error {
	database, err := tx.core.ExistingDatabase(t.desc.Home)
	if err != nil {
		return err
	}
	isStart := t.desc.Period != nil && strings.EqualFold(t.desc.Period.Start, column)
	uses := func(table string, columns []string) bool {
		return strings.EqualFold(table, t.desc.Name) && (isStart || slices.ContainsFunc(columns, func(c string) bool { return strings.EqualFold(c, column) }))
	}
	for _, child := range database.Temporal {
		for _, key := range child.References {
			if uses(child.Name, key.Columns) || uses(key.ParentTable, key.ParentColumns) {
				return columnInUse(column, "foreign key", key.Name)
			}
		}
	}
	return nil
}
