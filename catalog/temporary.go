package catalog

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Temporaries names the hidden databases in which a connection's temporary tables are stored like any others.
// The zero value has none.
type Temporaries struct{ connection string }

// DropTemporaries drops the tables of a connection that has no transaction.
func (s *Store) DropTemporaries(ctx context.Context, of *Temporaries) error {
	if of.connection == "" {
		return nil
	}
	return s.dropHidden(ctx, of.connection)
}

func (s *Store) dropHidden(ctx context.Context, connection string) error {
	tx, err := s.Begin(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Close()
	err = storage.Each(tx.snapshot, schema.HiddenSpan(connection), storage.Ascending, func(key, _ []byte) (bool, error) {
		return true, tx.dropDatabase(schema.DatabaseAt(key))
	})
	if err != nil || !tx.Wrote() {
		return err
	}
	return s.engine.Commit(ctx, storage.Batch{Writes: tx.writes.Writes(), Drops: tx.drops})
}

// holding returns the database that has a table: the hidden one if it is temporary, and else the given one.
func (tx *Tx) holding(table string, visible *schema.Database) (*schema.Database, error) {
	connection := tx.session.Temporaries().connection
	if connection == "" {
		return visible, nil
	}
	hidden, err := tx.database(schema.HiddenName(connection, visible.Name))
	if hidden == nil || hidden.Table(table) == nil {
		return visible, err
	}
	return hidden, nil
}

// hiddenBeside returns the hidden database of a visible one, and makes it if need be.
func (tx *Tx) hiddenBeside(ctx *sql.Context, visible *schema.Database) (*schema.Database, error) {
	own := tx.session.Temporaries()
	if own.connection == "" {
		own.connection = unique.Text()
	}
	name := schema.HiddenName(own.connection, visible.Name)
	if hidden, err := tx.database(name); hidden != nil || err != nil {
		return hidden, err
	}
	return tx.createDatabase(ctx, schema.DatabaseDef{Name: name, Collation: visible.Collation})
}
