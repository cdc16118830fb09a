// Package txn runs transactions over a storage engine: snapshots, the write buffer, read sets, locks, commit and retry.
//
// A [Tx] reads a snapshot, and collects its writes in a write buffer that its own reads see on top of the snapshot.
// Nothing is stored before [Tx.Commit], which stores one batch on the condition that its read sets are unchanged. That
// gives snapshot isolation in which the first committer wins. The commit also has package check bring the witness up to
// date, so that temporal constraints hold in every stored state.
//
// Row locks make the writers of a row wait for each other. A statement that finds a locked row changed starts again on
// a later snapshot, so that its commit seldom fails.
//
// The package knows keys and descriptors. It does not encode rows, which is the job of package catalog, and it neither
// changes nor validates descriptors, which is the job of package ddl.
//
// Invariants:
//
//  1. A statement sees one snapshot and its transaction's writes, and nothing else. That goes for descriptors too.
//  2. A [Mark] captures all that a statement can change, so that [Tx.Undo] takes a failed statement back whole.
//  3. Only read sets guarantee isolation. Locks and write gates make conflicts rare, and nothing more.
//  4. The only keys that are stored before the commit are those of a backfill. They lie in spaces that no committed
//     descriptor names, so no other transaction sees them.
//
// Start reading at tx.go, and then read the protocol at the top of commit.go. The other files are:
//
//	store.go           what all transactions of a server share
//	snapshot.go        reading: views, read points, and failed reads
//	databases.go       the descriptors that a transaction sees and writes
//	session.go         what a transaction asks of its connection: privileges and the solver's time limit
//	statement.go       where a statement begins, ends and starts again
//	isolation.go       the modes and levels, and when the snapshot moves forward
//	read_view.go       plain reads on a snapshot that is older than the writes
//	locks.go           taking a row lock, and what a long wait or a deadlock leads to
//	locked_rows.go     what the commit does with rows that were locked and not written
//	uncommitted.go     finding the rows that others have inserted, to wait for them
//	schema_lock.go     how a change of schema keeps writers out
//	gate.go            write gates
//	conflict.go        finding what has changed since the snapshot; conflict_name.go words the error
//	immediate.go       the witness check at the end of a statement
//	backfill.go        changes of schema that are larger than memory
//
// A [Store] is safe for concurrent use. A Tx belongs to one goroutine at a time.
package txn
