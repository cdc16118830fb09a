package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// reconcile ends a change of schema. It checks the granularities, foreign keys and rules against the tables as they now are, and
// gives each parent the timelines that its children need.
func (tx *Tx) reconcile(ctx *sql.Context) error {
	if !tx.core.ChangesSchema() {
		return nil
	}
	for _, name := range tx.core.ChangedDatabases() {
		after, _ := tx.core.RevisedDatabase(name)
		if after == nil {
			continue
		}
		before, err := tx.core.SnapshotDatabase(name)
		if err != nil {
			return err
		} else if before == nil {
			before = new(schema.Database)
		}
		if err := tx.checkGranularities(ctx, before, after); err != nil {
			return err
		}
		named, err := checkRules(ctx, before, after)
		if err != nil {
			return err
		} else if err := tx.fitNamed(ctx, after, named); err != nil {
			return err
		}
		for _, child := range after.Temporal {
			for _, key := range child.References {
				if err := tx.checkReference(ctx, before, after, child, key); err != nil {
					return err
				}
			}
		}
		if err := tx.fitCovers(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) checkReference(ctx *sql.Context, before, after *schema.Database, child *schema.Table, key Reference) error {
	parent := after.Table(key.ParentTable)
	isNew := !slices.ContainsFunc(before.Temporal, func(t *schema.Table) bool { return referencePosition(t.TableDef, key.Name) >= 0 })
	switch checks := ChecksForeignKeys(ctx); {
	case parent != nil:
		if err := requireFittingParent(child, parent, key); err != nil {
			return err
		}
		return requireSameClock(ctx, before, after, child.Name, key)
	case checks && before.Table(key.ParentTable) != nil:
		return sqlerr.InUse.New("Cannot drop table '%s': foreign key '%s' of table '%s' refers to it", key.ParentTable, key.Name, child.Name)
	case checks && (isNew || !key.NotEnforced):
		return sqlerr.NoParentTable.New("Failed to open the referenced table '%s' of foreign key '%s'", sqlerr.Excerpt(key.ParentTable), key.Name)
	case key.NotEnforced:
		return nil
	}
	_, err := tx.alterTable(after.Name, child.Name, func(def *schema.TableDef) error {
		tx.suspend(after.Name, &def.References[referencePosition(def, key.Name)])
		return nil
	})
	return err
}

func requireFittingParent(child, parent *schema.Table, key Reference) error {
	if err := (&Table{desc: parent}).checkTemporalKey(TemporalKey{Equal: key.ParentColumns, Period: key.ParentPeriod}); err != nil {
		return err
	}
	for _, pair := range referencedPairs(child, parent, key) {
		own, theirs := child.Types[pair[0]], parent.Types[pair[1]]
		if !schema.KeyedAlike(own, theirs) || types.IsJSON(own) || types.IsTextBlob(own) || types.IsTextBlob(theirs) {
			return sqlerr.UnlikeForeignKey.New("Column '%s' (%s) and referenced column '%s' (%s) of foreign key '%s' are incompatible: give them one type and collation, and not TEXT, BLOB or JSON",
				child.Columns[pair[0]].Name, own, parent.Columns[pair[1]].Name, theirs, key.Name)
		}
	}
	return nil
}

// referencedPairs returns the positions of the columns that a key compares, in its child and in its parent.
func referencedPairs(child, parent *schema.Table, key Reference) [][2]int {
	pairs := [][2]int{{child.Start, parent.Start}}
	for i, column := range key.Columns {
		pairs = append(pairs, [2]int{child.ColumnPosition(column), parent.ColumnPosition(key.ParentColumns[i])})
	}
	return pairs
}

// fitCovers gives each table one cover for each list of columns that an enforced key refers to.
func (tx *Tx) fitCovers(ctx *sql.Context, databaseName string) error {
	database, err := tx.core.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	for _, parent := range database.Temporal {
		var needed schema.TableDef
		grows := false
		for _, child := range database.Temporal {
			for _, key := range child.References {
				if key.NotEnforced || !strings.EqualFold(key.ParentTable, parent.Name) || needed.CoverPosition(key.ParentColumns) >= 0 {
					continue
				} else if at := parent.CoverPosition(key.ParentColumns); at >= 0 {
					needed.Covers = append(needed.Covers, parent.Covers[at])
				} else {
					needed.Covers, grows = append(needed.Covers, schema.Cover{Columns: slices.Clone(key.ParentColumns)}), true
				}
			}
		}
		if !grows && len(needed.Covers) == len(parent.Covers) {
			continue
		}
		_, err := tx.alterTable(databaseName, parent.Name, func(def *schema.TableDef) error {
			if def.Covers = needed.Covers; grows {
				return tx.renewWitness(ctx, def)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
