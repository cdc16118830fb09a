// Package txn runs transactions over a storage engine: snapshots, the write buffer, read sets, commit and retry.
//
// A [Tx] reads one snapshot, and collects its writes in a write buffer that its own reads see on top of the snapshot.
// Concurrency control is optimistic: nothing is stored or locked before [Tx.Commit], which stores one batch on the
// condition that its read sets are unchanged. That gives snapshot isolation in which the first committer wins. The
// commit also has package check bring the witness up to date, so that temporal constraints hold in every stored state.
//
// The package knows keys and descriptors. It does not encode rows, which is the job of package catalog, and it neither
// changes nor validates descriptors, which is the job of package ddl.
//
// Invariants:
//
//  1. A transaction sees its snapshot and its own writes, and nothing else. That goes for descriptors too.
//  2. A [Mark] captures all that a statement can change, so that [Tx.Undo] takes a failed statement back whole.
//  3. Only read sets guarantee isolation. Write gates keep a transaction from losing for ever, and nothing more.
//  4. The only keys that are stored before the commit are those of a backfill. They lie in spaces that no committed
//     descriptor names, so no other transaction sees them.
//
// Start reading at tx.go, and then read the protocol at the top of commit.go. The other files are:
//
//	store.go       what all transactions of a server share
//	snapshot.go    reading: views, read points, and failed reads
//	databases.go   the descriptors that a transaction sees and writes
//	session.go     what a transaction asks of its connection: privileges and the solver's time limit
//	gate.go        write gates
//	backfill.go    changes of schema that are larger than memory
//
// A [Store] is safe for concurrent use. A Tx belongs to one goroutine at a time.
package txn
