package ddl

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// Reconcile must be called before a transaction commits. It does nothing unless that has changed a schema.
//
// Granularities, rules and temporal foreign keys depend on other objects, which the same transaction may create, alter
// or drop in any order. So they are checked here, against the final schema. Reconcile also updates the parts of table
// descriptors that are derived from them.
func Reconcile(ctx *sql.Context, tx *txn.Tx) error {
	if !tx.ChangesSchema() {
		return nil
	}
	for _, name := range tx.ChangedDatabases() {
		after, _ := tx.RevisedDatabase(name)
		if after == nil {
			continue // It was dropped, or only its rows changed.
		}
		before, err := tx.SnapshotDatabase(name)
		if err != nil {
			return err
		}
		if before == nil {
			before = new(schema.Database)
		}
		if err := (reconciler{ctx: ctx, tx: tx, before: before, after: after}).run(); err != nil {
			return err
		}
	}
	return nil
}

// reconciler reconciles one database. Each of its steps is in the file of the objects that it checks.
type reconciler struct {
	ctx *sql.Context
	tx  *txn.Tx
	// before is the schema in the transaction's snapshot, and empty for a new database. after is the schema as the
	// transaction's statements left it, without the changes that the reconciler makes.
	before, after *schema.Database
}

func (r reconciler) run() error {
	steps := []func() error{r.reconcileGranularities, r.reconcileRules, r.reconcileReferences, r.reconcileCovers}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (r reconciler) alterTable(table *schema.Table, change func(*schema.TableDef) error) error {
	_, err := alterTable(r.tx, r.after.Name, table.Name, change)
	return err
}
