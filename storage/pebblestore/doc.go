// Package pebblestore is the storage engine for a single process, built on Pebble. It is not part of Meanwhile's Go
// API.
//
// # Commit protocol
//
// Commits use group commit. A committer joins a queue, and if no other is the leader it becomes the leader, which:
//
//  1. Waits while compactions are too far behind.
//  2. Takes the whole queue, and validates each read set in turn against the history, an in-memory log of recently
//     written keys. A batch that passes enters the history at once, so the rest of the group is validated against it.
//  3. Writes the accepted batches as one Pebble batch, and syncs the write-ahead log.
//  4. Updates the read caches, and publishes a Pebble snapshot with the next version.
//  5. Hands the leadership to the first committer that has queued since, and wakes its own group.
//
// A read set that is older than the history is validated by comparing its contents with the latest snapshot, and then
// queued again as if it had been read from that snapshot.
//
// # Invariants
//
//  1. There is at most one leader, so batches are validated in the order in which they are applied.
//  2. Readers see only published snapshots, and a snapshot is published only once it is durable. Reading Pebble's
//     latest state would be simpler, but Pebble shows a batch before its sync has finished, so a client could act on
//     a commit that a power cut then takes back.
//  3. The read caches learn of a version's writes before that version is published, so they never change an answer.
//  4. A committer is woken only after its group is published. So it can read its own writes, and after a conflict its
//     retry sees the commit that it lost to.
//  5. After a failed write to the log, whose outcome is unknown, nothing more is written until the store is reopened.
//  6. A store that [Open] refuses as damaged or too new is left exactly as it was.
//
// # Files
//
// Start reading at commit.go, and then snapshot.go.
//
//	open, folder, label, inventory, manifest, lock   opening a store, and detecting damage before Pebble hides it
//	getcache, lastentry, iteratorpool, uncached      caches for reads, and the way around them
//	wal                                              cheaper syncs of the write-ahead log
//	monitor, damage                                  failures of flushes and compactions, and bad blocks
//	reclaim, tombstones                              compactions after range deletions and after many point deletions
package pebblestore
