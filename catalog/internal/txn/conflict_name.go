package txn

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// NameConflict returns an error like [ErrConflict] that names the table, and the row if the user may read it. It reads
// the whole read set, so it is meant for a conflict that the client is told of. The transaction must still be open.
func (tx *Tx) NameConflict(ctx *sql.Context) error {
	later, err := tx.latestSnapshot(ctx)
	if err != nil {
		return ErrConflict
	}
	defer later.snapshot.Release()

	key := tx.conflictKey
	if key == nil {
		// If this fails, or the change was taken back, the first table that was written is named.
		found, _ := tx.findChanges(&later.snapshot)
		key = found.inReadSet
		if key == nil && tx.isolation.Level == Serializable {
			key = found.inReads
		}
	}
	subject, named := tx.subjectAt(ctx, key, &later.snapshot)
	if !named && len(tx.writtenTables) > 0 {
		subject, named = subjectOf(ctx, tx.writtenTables[0], nil), true
	}
	if !named {
		return ErrConflict
	}
	return sqlerr.Conflict.New("Another commit came first and changed %s, which this transaction relied on; "+
		"try restarting transaction", tx.describe(ctx, subject))
}

// subjectAt finds the table and the row that a key belongs to.
func (tx *Tx) subjectAt(ctx *sql.Context, key []byte, latest storage.Reader) (lock.Subject, bool) {
	if key == nil {
		return lock.Subject{}, false
	}
	databases, _ := tx.Databases() // Without them the caller names another table.
	space := schema.SpaceOf(key)
	for _, database := range databases {
		if database == nil {
			continue
		}
		for _, table := range database.Tables() {
			if bytes.Equal(key, database.ObjectKey(schema.TableKind, table.Name)) {
				return subjectOf(ctx, table, nil), true
			}
			if slices.Contains(table.Spaces(), space) {
				cells := rowAt(ctx, table, key, &tx.current.snapshot)
				if cells == nil {
					cells = rowAt(ctx, table, key, latest)
				}
				return subjectOf(ctx, table, cells), true
			}
		}
	}
	return lock.Subject{}, false
}

// rowAt returns the row that a key stores or that an index entry points at, or nil if it cannot be found.
func rowAt(ctx *sql.Context, table *schema.Table, key []byte, in storage.Reader) sql.Row {
	space := schema.SpaceOf(key)
	rowKey := schema.Suffix(key)
	if space != table.Rows {
		isIndex := slices.ContainsFunc(table.Indexes, func(index schema.Index) bool { return index.Space == space })
		value, err := in.Get(key)
		if !isIndex && space != table.Locator || value == nil || err != nil {
			return nil
		}
		rowKey = value
	}
	cells, _ := table.Row(ctx, in, rowKey) // The message can do without the row.
	return cells
}
