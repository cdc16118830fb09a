package catalog

import (
	"context"
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Temporaries names the hidden databases in which a connection's temporary tables are stored like any others.
// The zero value has none.
type Temporaries struct {
	connection string
	// lease keeps the other servers of a shared store from dropping them.
	lease *lease.Lease
}

// DropTemporaries drops the tables of a connection that has no transaction.
func (s *Store) DropTemporaries(ctx context.Context, of *Temporaries) error {
	if of.connection == "" {
		return nil
	}
	defer of.lease.Release()
	return s.dropHidden(ctx, of.connection, func(storage.Reader, string) (bool, error) { return false, nil })
}

func (s *Store) dropAbandonedTemporaries(ctx context.Context) error {
	return s.dropHidden(ctx, "", func(from storage.Reader, connection string) (bool, error) {
		_, held, err := lease.Lookup(from, schema.TemporariesLease.Key(connection))
		return held, err
	})
}

// dropHidden drops the hidden databases of a connection, or of all if that is "", but not those that are spared.
func (s *Store) dropHidden(ctx context.Context, connection string, spares func(from storage.Reader, connection string) (bool, error)) error {
	tx, err := s.Begin(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Close()
	err = storage.Each(tx.core.Snapshot(), schema.HiddenSpan(connection), storage.Ascending, func(key, _ []byte) (bool, error) {
		name := schema.DatabaseAt(key)
		if spared, err := spares(tx.core.Snapshot(), schema.ConnectionOf(name)); spared || err != nil {
			return true, err
		}
		tx.core.AddToReadSet(storage.KeySpan(key))
		return tx.core.DropCount() < dropsAtOnce || connection != "" || s.member == nil, tx.dropDatabase(name)
	})
	if err != nil || !tx.Wrote() {
		return err
	}
	if err = tx.core.CommitDrops(ctx); errors.Is(err, ErrConflict) {
		return nil // Only in a shared store, where what is left is dropped later.
	}
	return err
}

// dropsAtOnce keeps the leavings of many connections within what a shared engine takes in one commit.
const dropsAtOnce = 1000

// stillOwned fails once the other servers may have dropped the tables, lest a name now mean the table that it hid.
func (t *Temporaries) stillOwned(in storage.Snapshot) error {
	if t.lease == nil {
		return nil
	}
	lost, err := t.lease.Lost(in)
	if lost && err == nil {
		return sqlerr.SnapshotGone.New("This connection's temporary tables were dropped while its server was cut off from the others: connect again")
	}
	return err
}

// holding returns the database that has a table: the hidden one if it is temporary, and else the given one.
func (tx *Tx) holding(table string, visible *schema.Database) (*schema.Database, error) {
	own := tx.session.Temporaries()
	if own.connection == "" {
		return visible, nil
	} else if err := own.stillOwned(tx.core.Snapshot()); err != nil {
		return nil, err
	}
	hidden, err := tx.core.Database(schema.HiddenName(own.connection, visible.Name))
	if hidden == nil || hidden.Table(table) == nil {
		return visible, err
	}
	return hidden, nil
}

// hiddenBeside returns the hidden database of a visible one, and makes it if need be.
func (tx *Tx) hiddenBeside(ctx *sql.Context, visible *schema.Database) (*schema.Database, error) {
	own := tx.session.Temporaries()
	if own.connection == "" {
		connection := unique.Text()
		taken, err := tx.store.member.Protect(ctx, schema.TemporariesLease, connection)
		if err != nil {
			return nil, err
		}
		*own = Temporaries{connection, taken}
	} else if err := own.stillOwned(tx.core.Snapshot()); err != nil {
		return nil, err
	}
	name := schema.HiddenName(own.connection, visible.Name)
	if hidden, err := tx.core.Database(name); hidden != nil || err != nil {
		return hidden, err
	}
	return tx.createDatabase(ctx, schema.DatabaseDef{Name: name, Collation: visible.Collation})
}
