package catalog

import (
	"context"
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Temporaries identifies the temporary tables of one connection. The zero value has none.
//
// They are stored like any other tables, in hidden databases: one for each visible database in which the connection has
// created some. The database that holds a table's descriptor, hidden or visible, is called its home.
type Temporaries struct {
	// connection is a unique id that is part of the name of each hidden database.
	connection string
	// lease keeps the other servers of a shared store from dropping them.
	lease *lease.Lease
}

// requireNotDropped fails once other servers may have dropped the tables. Otherwise the name of a temporary table would
// silently come to mean the ordinary table that it hid.
func (t *Temporaries) requireNotDropped(snapshot storage.Snapshot) error {
	if t.lease == nil {
		return nil
	}
	lost, err := t.lease.Lost(snapshot)
	if lost && err == nil {
		return sqlerr.SnapshotGone.New("This connection's temporary tables were dropped " +
			"while its server was cut off from the others: connect again")
	}
	return err
}

// homeOf returns the hidden database if that has a temporary table of the given name, and otherwise the visible one.
func (tx *Tx) homeOf(table string, visible *schema.Database) (*schema.Database, error) {
	own := tx.session.Temporaries()
	if own.connection == "" {
		return visible, nil
	}
	if err := own.requireNotDropped(tx.core.Snapshot()); err != nil {
		return nil, err
	}

	hidden, err := tx.core.Database(schema.HiddenName(own.connection, visible.Name))
	if hidden == nil || hidden.Table(table) == nil {
		return visible, err
	}
	return hidden, nil
}

// ensureHiddenDatabase returns the connection's hidden database for a visible one, and creates it if need be.
func (tx *Tx) ensureHiddenDatabase(ctx *sql.Context, visible *schema.Database) (*schema.Database, error) {
	own := tx.session.Temporaries()
	if err := own.requireNotDropped(tx.core.Snapshot()); err != nil {
		return nil, err
	}
	if own.connection == "" {
		connection := unique.Text()
		taken, err := tx.store.member.Protect(ctx, schema.TemporariesLease, connection)
		if err != nil {
			return nil, err
		}
		*own = Temporaries{connection: connection, lease: taken}
	}

	name := schema.HiddenName(own.connection, visible.Name)
	if hidden, err := tx.core.Database(name); hidden != nil || err != nil {
		return hidden, err
	}
	return ddl.CreateDatabase(ctx, tx.core, name, visible.Collation)
}

// DropTemporaries drops the temporary tables of a connection that has no open transaction.
func (s *Store) DropTemporaries(ctx context.Context, of *Temporaries) error {
	if of.connection == "" {
		return nil
	}
	defer of.lease.Release()
	keepNone := func(storage.Reader, string) (bool, error) { return false, nil }
	return s.dropHiddenDatabases(ctx, of.connection, keepNone)
}

// dropAbandonedTemporaries drops the temporary tables of the connections that have no lease.
func (s *Store) dropAbandonedTemporaries(ctx context.Context) error {
	return s.dropHiddenDatabases(ctx, "", func(from storage.Reader, connection string) (bool, error) {
		_, held, err := lease.Lookup(from, schema.TemporariesLease.Key(connection))
		return held, err
	})
}

// maxDropsPerCommit keeps the cleanup after many connections within what a shared storage engine takes in one commit.
// The next round of cleanup drops the rest.
const maxDropsPerCommit = 1000

// dropHiddenDatabases drops the hidden databases of a connection, or of all if that is "", unless keep says otherwise.
func (s *Store) dropHiddenDatabases(
	ctx context.Context, connection string, keep func(from storage.Reader, connection string) (bool, error),
) error {
	tx, err := s.transactions.Begin(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Close()

	limited := connection == "" && s.Shared()
	err = storage.Each(tx.Snapshot(), schema.HiddenSpan(connection), storage.Ascending,
		func(key, _ []byte) (bool, error) {
			name := schema.DatabaseAt(key)
			if kept, err := keep(tx.Snapshot(), schema.ConnectionOf(name)); kept || err != nil {
				return true, err
			}
			more := !limited || tx.DropCount() < maxDropsPerCommit
			tx.AddToReadSet(storage.KeySpan(key))
			return more, ddl.DropDatabase(tx, name)
		})
	if err != nil || !tx.Wrote() {
		return err
	}

	err = tx.CommitDrops(ctx)
	if errors.Is(err, ErrConflict) {
		return nil // This happens only in a shared store, where a later round drops what is left.
	}
	return err
}
