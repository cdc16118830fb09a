package txn

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// A change of schema would lose its race to any commit on the tables that it works on. So it keeps their writers out
// before it does any long work, and leaves all other tables alone:
//
//   - It takes the exclusive lock on each table whose descriptor it changes. Transactions that have written the table
//     finish first, and later ones wait before their first write, so neither gets a conflict.
//   - It takes the write gates of those tables and of the ones that its witness check will read. Gates also stop other
//     servers, and transactions that it had no patience to wait for.

// ExcludeWriters prepares a change of schema to read or write all rows of a table. It fails with [ErrConflict] if the
// table has changed since the snapshot; the retry inherits the locks. For any other statement it does nothing.
func (tx *Tx) ExcludeWriters(ctx *sql.Context, table *schema.Table) error {
	if !tx.session.Statement().Defines || table.IsTemporary() || slices.Contains(tx.excludedTables, table) {
		return nil
	}
	database, err := tx.SnapshotDatabase(databaseName(table))
	if database == nil || err != nil {
		return err
	}
	tx.excludedTables = append(tx.excludedTables, table)
	// The table may be a new revision of the stored one, or altogether new.
	stored := database.Table(table.Name)
	if stored == nil {
		return nil
	}

	if err := tx.lockTable(ctx, database, stored); err != nil {
		return tx.failLock(err)
	}
	if err := tx.gates.take(ctx, []string{gateOf(stored)}); err != nil {
		return err
	}
	descriptor := storage.KeySpan(database.ObjectKey(schema.TableKind, stored.Name))
	contents := storage.Premise{Snapshot: &tx.current.snapshot, Spans: []storage.Span{descriptor, stored.Rows.Span()}}
	if err := tx.store.requireUnchanged(ctx, contents); err != nil {
		return tx.failLock(err)
	}
	return nil
}

// lockTable takes the exclusive lock on a table, or under snapshot isolation gives up after its patience.
func (tx *Tx) lockTable(ctx *sql.Context, database *schema.Database, table *schema.Table) error {
	key := string(database.ObjectKey(schema.TableKind, table.Name))
	if _, granted := tx.lockOwner().TryLock(key, lock.Exclusive); granted || tx.stoppedWaiting {
		return nil
	}
	request := lock.Request{Key: key, Mode: lock.Exclusive, Subject: subjectOf(ctx, table, nil)}
	if tx.isolation.UsesLatestRows {
		request.Timeout = tx.statement.Limits.Table
		return tx.await(ctx, request, false)
	}
	request.Timeout = tx.statement.Limits.Patience
	return tx.await(ctx, request, true)
}

// excludeWritersFromCheck prepares the commit of a change of schema.
func (tx *Tx) excludeWritersFromCheck(ctx *sql.Context) error {
	var gates []string
	for _, name := range tx.ChangedDatabases() {
		after, revised := tx.RevisedDatabase(name)
		before, err := tx.SnapshotDatabase(name)
		if err != nil {
			return err
		}
		if !revised || before == nil {
			continue
		}
		for _, table := range before.Tables() {
			if table.IsTemporary() || after != nil && after.Table(table.Name) == table {
				continue
			}
			if err := tx.lockTable(ctx, before, table); err != nil {
				return err
			}
			gates = append(gates, gateOf(table))
		}
		for _, table := range tablesToCheck(before, after) {
			gates = append(gates, gateOf(table))
		}
	}
	if gates == nil {
		return nil
	}
	return tx.gates.take(ctx, append(gates, tx.writtenGates()...))
}

// tablesToCheck lists the tables of each rule and temporal foreign key that is new, or one of whose tables has changed.
func tablesToCheck(before, after *schema.Database) []*schema.Table {
	if after == nil {
		return nil
	}
	changed := func(table *schema.Table) bool { return before.Table(table.Name) != table }
	var tables []*schema.Table
	for _, rule := range after.Rules {
		old, existed := before.Routine(schema.RuleKind, rule.Name)
		if !existed || old.NotEnforced || old.Query != rule.Query || slices.ContainsFunc(rule.Sources, changed) {
			tables = append(tables, rule.Sources...)
		}
	}
	for _, key := range after.Coverages {
		if changed(key.Child) || changed(key.Parent) {
			tables = append(tables, key.Child, key.Parent)
		}
	}
	return tables
}
