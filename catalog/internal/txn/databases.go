package txn

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// revision is a new version of a database's schema.
type revision struct {
	// name is in lower case.
	name string
	// database is nil if the database was dropped.
	database *schema.Database
}

// Database returns a database as the transaction sees it, or nil if there is none.
func (tx *Tx) Database(name string) (*schema.Database, error) {
	name = strings.ToLower(name)
	if database, revised := tx.RevisedDatabase(name); revised {
		return database, nil
	}
	return tx.SnapshotDatabase(name)
}

// ExistingDatabase is [Tx.Database], but fails if there is no such database.
func (tx *Tx) ExistingDatabase(name string) (*schema.Database, error) {
	database, err := tx.Database(name)
	if database == nil && err == nil {
		return nil, sql.ErrDatabaseNotFound.New(name)
	}
	return database, err
}

// Databases lists the databases that the transaction sees, without the hidden ones that hold temporary tables.
func (tx *Tx) Databases() ([]*schema.Database, error) {
	var all []*schema.Database
	err := storage.Each(tx.View(), schema.DatabasesSpan(), storage.Ascending, func(key, _ []byte) (bool, error) {
		database, err := tx.ExistingDatabase(schema.DatabaseAt(key))
		all = append(all, database)
		return true, err
	})
	return all, err
}

// SnapshotDatabase returns a database as it is in the snapshot that the statement reads, or nil. The name must be in
// lower case.
func (tx *Tx) SnapshotDatabase(name string) (*schema.Database, error) {
	return tx.databaseIn(tx.reading, name)
}

func (tx *Tx) databaseIn(s *state, name string) (*schema.Database, error) {
	if database, cached := s.databases[name]; cached {
		return database, nil
	}
	if tx.closed {
		return nil, ErrEnded
	}
	database, err := tx.store.schemas.Load(&s.snapshot, name)
	if err != nil {
		return nil, err
	}
	if s.databases == nil {
		s.databases = map[string]*schema.Database{}
	}
	s.databases[name] = database
	return database, nil
}

// databaseName returns the name of the database that holds a table's descriptor, in lower case.
func databaseName(table *schema.Table) string { return strings.ToLower(table.Home) }

// RevisedDatabase reports whether the transaction has changed a database's schema, and returns its latest revision.
// That is nil if the database was dropped. The name must be in lower case.
func (tx *Tx) RevisedDatabase(name string) (database *schema.Database, revised bool) {
	for _, revision := range slices.Backward(tx.revisions) {
		if revision.name == name {
			return revision.database, true
		}
	}
	return nil, false
}

// ChangesSchema reports whether the transaction has written a descriptor.
func (tx *Tx) ChangesSchema() bool { return tx.revisions != nil }

// ChangedDatabases lists the databases whose rows or schemas the transaction wrote, by name in lower case.
func (tx *Tx) ChangedDatabases() []string {
	var names []string
	for _, table := range tx.writtenTables {
		names = append(names, databaseName(table))
	}
	for _, revision := range tx.revisions {
		names = append(names, revision.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// NewDatabase returns a database without objects, for [Tx.SaveDatabase].
func (tx *Tx) NewDatabase(def schema.DatabaseDef) *schema.Database {
	return tx.store.schemas.NewDatabase(def)
}

// SaveDatabase writes the descriptor of a new revision, which the transaction sees from then on. It gives the revision
// its id, so nobody else may hold it yet.
func (tx *Tx) SaveDatabase(database *schema.Database) error {
	database.Revision = unique.Text()
	descriptor, err := tx.store.schemas.Add(database)
	if err != nil {
		return err
	}
	tx.revise(database.Name, database, descriptor)
	return nil
}

// DeleteDatabase deletes the descriptor of a database. The caller drops its spaces.
func (tx *Tx) DeleteDatabase(name string) { tx.revise(name, nil, nil) }

func (tx *Tx) revise(name string, database *schema.Database, descriptor []byte) {
	tx.Set(schema.DatabaseKey(name), descriptor)
	tx.revisions = append(tx.revisions, revision{strings.ToLower(name), database})
}

// Suspension identifies a temporal foreign key that was left unenforced because foreign_key_checks is off. The
// transaction only keeps the list, so that it is undone together with the descriptors.
type Suspension struct {
	Database string
	// ID is also stored in the key's descriptor.
	ID string
}

// NoteSuspension adds to the list that [Tx.Suspensions] returns.
func (tx *Tx) NoteSuspension(suspension Suspension) {
	tx.suspensions = append(tx.suspensions, suspension)
}

// Suspensions lists the foreign keys that the transaction has suspended. The caller must not change the list.
func (tx *Tx) Suspensions() []Suspension { return tx.suspensions }
