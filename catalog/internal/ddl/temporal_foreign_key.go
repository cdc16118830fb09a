package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// A descriptor calls a temporal foreign key a Reference. The child table declares it. The parent table has a Cover for
// each list of columns that enforced keys refer to, which holds the parent's timeline for those columns.

// ChecksForeignKeys reports whether foreign_key_checks is on. While it is off, tables may be created and dropped in any
// order, as a dump does.
func ChecksForeignKeys(ctx *sql.Context) bool {
	value, _ := ctx.GetSessionVariable(ctx, "foreign_key_checks") // Without the variable, it is on.
	return value != int8(0)
}

// ReferencePosition returns the position of the named temporal foreign key in a descriptor, or -1.
func ReferencePosition(def *schema.TableDef, name string) int {
	return slices.IndexFunc(def.References, func(key schema.Reference) bool {
		return strings.EqualFold(key.Name, name)
	})
}

// AddReference adds a temporal foreign key over the table's period, and makes up a name if it has none. [Reconcile]
// checks its parent, and the commit checks the rows.
func (t *Table) AddReference(ctx *sql.Context, period string, key schema.Reference) error {
	if err := checkKeyColumns(t.desc, key.Columns, period); err != nil {
		return err
	}
	if t.desc.IsTemporary() {
		return sqlerr.Unsupported.New("A temporary table cannot have a foreign key")
	}
	if len(key.Columns) != len(key.ParentColumns) {
		return sqlerr.WrongForeignKey.New(
			"Incorrect foreign key definition: it has %d columns before its period, and refers to %d",
			len(key.Columns), len(key.ParentColumns))
	}

	return t.alter(func(def *schema.TableDef) error {
		taken := func(name string) bool {
			return ReferencePosition(def, name) >= 0 || foreignKeyPosition(def, name) >= 0
		}
		if taken(key.Name) {
			return sql.ErrForeignKeyDuplicateName.New(key.Name)
		}
		for n := 1; key.Name == "" || taken(key.Name); n++ {
			key.Name = fmt.Sprintf("%.50s_period_fk_%d", def.Name, n)
		}

		if !key.NotEnforced && !ChecksForeignKeys(ctx) {
			suspend(t.tx, t.desc.Home, &key)
		}
		def.References = append(def.References, key)
		if !key.NotEnforced {
			if err := rebuildWitness(ctx, t.tx, def); err != nil {
				return err
			}
		}
		return schema.CheckName(key.Name)
	})
}

// suspend leaves a key unenforced while foreign_key_checks is off. The session enforces it once that is on again, and
// finds it by an id, since its table may have been renamed by then.
func suspend(tx *txn.Tx, database string, key *schema.Reference) {
	key.NotEnforced = true
	key.Timeline = 0
	key.Suspension = unique.Text()
	tx.NoteSuspension(txn.Suspension{Database: database, ID: key.Suspension})
}

// DropReference removes a temporal foreign key.
func (t *Table) DropReference(name string) error {
	return t.alter(func(def *schema.TableDef) error {
		position := ReferencePosition(def, name)
		if position < 0 {
			return sql.ErrUnknownConstraint.New(name)
		}
		def.References = slices.Delete(def.References, position, position+1)
		return nil
	})
}

// reviseReferencesTo changes each temporal foreign key that refers to a table.
func reviseReferencesTo(tx *txn.Tx, databaseName, parent string, revise func(*schema.Reference)) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	refers := func(key schema.Reference) bool { return strings.EqualFold(key.ParentTable, parent) }

	for _, child := range database.Temporal {
		if !slices.ContainsFunc(child.References, refers) {
			continue
		}
		_, err := alterTable(tx, databaseName, child.Name, func(def *schema.TableDef) error {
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

// requireNotInReference refuses to drop a column that a temporal foreign key uses, on either side. The start of the
// period stands for the period, which every such key uses.
func (t *Table) requireNotInReference(column string) error {
	database, err := t.tx.ExistingDatabase(t.desc.Home)
	if err != nil {
		return err
	}
	isStart := t.desc.Period != nil && strings.EqualFold(t.desc.Period.Start, column)
	uses := func(table string, columns []string) bool {
		return strings.EqualFold(table, t.desc.Name) && (isStart || containsName(columns, column))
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

// reconcileReferences checks each temporal foreign key against its parent.
func (r reconciler) reconcileReferences() error {
	for _, child := range r.after.Temporal {
		for _, key := range child.References {
			var err error
			if parent := r.after.Table(key.ParentTable); parent != nil {
				err = r.checkParent(child, parent, key)
			} else {
				err = r.handleMissingParent(child, key)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// handleMissingParent refuses a key without a parent table, or suspends it if foreign_key_checks is off.
func (r reconciler) handleMissingParent(child *schema.Table, key schema.Reference) error {
	declaresKey := func(table *schema.Table) bool { return ReferencePosition(table.TableDef, key.Name) >= 0 }
	isNew := !slices.ContainsFunc(r.before.Temporal, declaresKey)

	switch checks := ChecksForeignKeys(r.ctx); {
	case checks && r.before.Table(key.ParentTable) != nil:
		return sqlerr.InUse.New("Cannot drop table '%s': foreign key '%s' of table '%s' refers to it",
			key.ParentTable, key.Name, child.Name)
	case checks && (isNew || !key.NotEnforced):
		return sqlerr.NoParentTable.New("Failed to open the referenced table '%s' of foreign key '%s'",
			sqlerr.Excerpt(key.ParentTable), key.Name)
	case key.NotEnforced:
		return nil
	}
	return r.alterTable(child, func(def *schema.TableDef) error {
		suspend(r.tx, r.after.Name, &def.References[ReferencePosition(def, key.Name)])
		return nil
	})
}

// checkParent refuses a key whose columns cannot be compared with those of its parent.
func (r reconciler) checkParent(child, parent *schema.Table, key schema.Reference) error {
	if err := checkKeyColumns(parent, key.ParentColumns, key.ParentPeriod); err != nil {
		return err
	}
	for _, pair := range comparedColumns(child, parent, key) {
		own, theirs := child.Types[pair.child], parent.Types[pair.parent]
		if !schema.KeyedAlike(own, theirs) || types.IsJSON(own) || types.IsTextBlob(own) || types.IsTextBlob(theirs) {
			return sqlerr.UnlikeForeignKey.New("Column '%s' (%s) and referenced column '%s' (%s) of foreign key '%s' "+
				"are incompatible: give them one type and collation, and not TEXT, BLOB or JSON",
				child.Columns[pair.child].Name, own, parent.Columns[pair.parent].Name, theirs, key.Name)
		}
	}
	return r.requireSameZoneHandling(child.Name, key.Name)
}

// columnPair holds the positions of two columns that a foreign key compares.
type columnPair struct{ child, parent int }

func comparedColumns(child, parent *schema.Table, key schema.Reference) []columnPair {
	pairs := []columnPair{{child.Start, parent.Start}}
	for i, column := range key.Columns {
		pairs = append(pairs, columnPair{child.ColumnPosition(column), parent.ColumnPosition(key.ParentColumns[i])})
	}
	return pairs
}

// requireSameZoneHandling refuses to begin enforcing a key between a column that follows the time zone and one that
// does not. The key compares cells as they are stored, which is what the session sees only if its zone is UTC.
func (r reconciler) requireSameZoneHandling(child, key string) error {
	column := mixedZoneColumn(r.after, child, key)
	if column == "" || zone.Of(r.ctx).IsUTC() || mixedZoneColumn(r.before, child, key) != "" {
		return nil
	}
	return sqlerr.UnlikeForeignKey.New("Column '%s' of foreign key '%s' and the column that it refers to must both "+
		"follow time_zone, or neither: make both TIMESTAMP with MODIFY while the key is NOT ENFORCED", column, key)
}

// mixedZoneColumn names a column of an enforced key that follows the time zone on one side only, or returns "".
func mixedZoneColumn(database *schema.Database, childName, keyName string) string {
	child := database.Table(childName)
	if child == nil || ReferencePosition(child.TableDef, keyName) < 0 {
		return ""
	}
	key := child.References[ReferencePosition(child.TableDef, keyName)]
	parent := database.Table(key.ParentTable)
	if parent == nil || key.NotEnforced {
		return ""
	}

	for _, pair := range comparedColumns(child, parent, key) {
		if own := child.Columns[pair.child]; own.Instants != parent.Columns[pair.parent].Instants {
			return own.Name
		}
	}
	return ""
}

// reconcileCovers gives each parent table exactly the covers that its children need.
func (r reconciler) reconcileCovers() error {
	// The earlier steps may have suspended keys, so r.after is not enough.
	database, err := r.tx.ExistingDatabase(r.after.Name)
	if err != nil {
		return err
	}

	for _, parent := range database.Temporal {
		covers, anyNew := neededCovers(database, parent)
		if !anyNew && len(covers) == len(parent.Covers) {
			continue
		}
		err := r.alterTable(parent, func(def *schema.TableDef) error {
			def.Covers = covers
			if !anyNew {
				return nil
			}
			return rebuildWitness(r.ctx, r.tx, def)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// neededCovers returns a cover for each list of a parent's columns that an enforced key refers to. It reuses those that
// the parent has.
func neededCovers(database *schema.Database, parent *schema.Table) (covers []schema.Cover, anyNew bool) {
	var needed schema.TableDef
	for _, child := range database.Temporal {
		for _, key := range child.References {
			refers := !key.NotEnforced && strings.EqualFold(key.ParentTable, parent.Name)
			if !refers || needed.CoverPosition(key.ParentColumns) >= 0 {
				continue
			}
			if position := parent.CoverPosition(key.ParentColumns); position >= 0 {
				needed.Covers = append(needed.Covers, parent.Covers[position])
				continue
			}
			needed.Covers = append(needed.Covers, schema.Cover{Columns: slices.Clone(key.ParentColumns)})
			anyNew = true
		}
	}
	return needed.Covers, anyNew
}
