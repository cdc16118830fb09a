// Package etcdstore is the storage engine for several processes that share an etcd cluster. It is not part of
// Meanwhile's Go API.
//
// # Model
//
// A store has these keys under its prefix:
//
//	format        the format's version, as text
//	head:FORMAT   the commit ID of the latest commit: its version, and 16 random bytes
//	log:VERSION   the commit log: the keys that each commit wrote; only the latest entries are kept
//	turn          the priority claim of a process that keeps losing the race to commit, if there is one
//	data:KEY      the store's own keys and values
//
// A snapshot is an etcd revision. Each process caches what it has read, and follows the commit log to learn what the
// others have overwritten.
//
// # Commit protocol
//
// It would be simpler to pass a read set to etcd as the conditions of a transaction. But etcd's conditions miss a
// deletion within a range, and their number is limited. So each process validates read sets itself, and one goroutine
// in it commits them in groups:
//
//  1. It validates the queued batches against the history, its in-memory copy of the commit log.
//  2. It merges the valid batches into a proposal with a new commit ID.
//  3. It sends one etcd transaction, which writes the data, a log entry and the new head, on the condition that the
//     head and the priority claim are unchanged.
//  4. If the condition fails, the response holds the log entries that this process had missed. It applies them, and
//     starts again at step 1. From the second failure on it also claims priority, so that it is not starved.
//  5. If no response comes, it sends the same transaction to other members. If the outcome is still uncertain, it looks
//     in the log for the commit that took the proposal's version. If none has, it sends an empty commit for that
//     version, after which the proposal is either in the log or can never be applied.
//
// # Invariants
//
//  1. Every commit changes the head, and the head never has the same value twice. So a transaction is applied at most
//     once, however often it is sent and however late it arrives.
//  2. A proposal is applied only at the head against which its read sets were validated.
//  3. A process has one proposal in flight at a time.
//  4. The history and the cache reflect every commit up to Store.head. If the log does not reach back far enough for
//     that, both are emptied.
//  5. A failed commit has written nothing and never will, unless its error is [storage.ErrOutcomeUnknown].
//  6. Each log entry names the commit before it. A process that finds this chain broken, because the store was
//     deleted, restored or upgraded, fails all further snapshots and commits.
//
// # Files
//
// Start reading at commit.go, and then send.go and catchup.go.
//
//	record, priority                 the entries of the commit log, and the priority claim
//	snapshot, iterator, cache        reads
//	cluster, request, auth, errors   connections to the members, hedged requests, logins, and etcd's errors
//	format, upgrade                  creating, checking and upgrading a store
package etcdstore
