// Package catalog gives the SQL engine, go-mysql-server, its databases, tables and indexes, and keeps them in a storage
// engine. It is not part of Meanwhile's Go API.
//
// The SQL engine knows nothing of transactions here. It calls a [Provider], a [Database] or a [Table] with a context,
// and each call finds the open [Tx] through the [Session] in that context. This package translates those calls: it
// turns index ranges into key spans, and rows into keys and values. The rest of the work is done below it:
//
//	internal/ddl      changes and validates descriptors
//	internal/query    answers questions about possible worlds
//	internal/txn      snapshots, the write buffer, read sets, commit and retry
//	internal/cluster  upkeep of a store that several servers share
//	check             keeps the witness true
//	internal/schema   descriptors, and where everything lies among the keys
//
// Each of those imports only the ones below it.
//
// Invariants:
//
//  1. All reads and writes of rows and descriptors go through the session's transaction.
//  2. A row and all of its index entries are written together. A row that is refused leaves nothing behind.
//  3. A statement reads a table as of its [ReadPoint], so it does not meet the rows that it writes itself.
//  4. Ordinary keys are checked as each row is written. Temporal constraints are checked when the transaction commits.
//  5. A stored TIMESTAMP is an instant. Cursors and editors convert it to and from the session's time zone.
//
// Start reading at tx.go and table.go, then cursor.go for reads and editor.go for writes.
//
// A [Store] is safe for concurrent use. A Tx, and the databases and tables found through it, belong to one connection.
package catalog
