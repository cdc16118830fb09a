// Package storage defines an ordered key-value store with snapshot reads and one atomic, conditional commit. It is not
// part of Meanwhile's Go API.
//
// Concurrency control is optimistic, and there are no locks. A writer takes a [Snapshot] and collects its writes in a
// write buffer ([Buffer]). It reads its own writes through an [Overlay], and records its read set with a [Tracker]. It
// then commits a [Batch] of the writes and one or more read sets, each paired with its snapshot in a [Premise]. The
// layers above build isolation from this alone, so a storage engine may be one process (package pebblestore) or a
// cluster (package etcdstore).
//
// Every storage engine keeps these invariants, which package storagetest checks:
//
//  1. A snapshot never changes. It holds every commit that was acknowledged before it was taken, and nothing that is
//     not durable.
//  2. Commits are applied in one order, and each is applied whole or not at all.
//  3. A commit is applied only if, at its place in that order, each span of its read sets holds what it held in that
//     read set's snapshot. This covers absent keys, so an insertion into a span (a phantom) is a conflict too.
//  4. A commit that returns an error has written nothing, unless the error is [ErrOutcomeUnknown].
//
// An [Engine] and its snapshots are safe for concurrent use. Buffers, trackers and iterators are not.
//
// Start reading at [Engine] and [Batch].
package storage

import (
	"bytes"
	"context"
	"errors"
)

var (
	// ErrConflict means that another commit changed a key in a read set. Nothing was written.
	ErrConflict = errors.New("another commit came first")
	// ErrOutcomeUnknown means that the storage engine cannot tell whether the commit was applied. It was applied
	// whole or not at all.
	ErrOutcomeUnknown = errors.New("the outcome of the commit is unknown")
	// ErrReadOnly means that the store was opened only for reading.
	ErrReadOnly = errors.New("the store is open only for reading")
	// ErrDamaged means that stored bytes are missing or have changed. It is wrapped with advice for the operator.
	ErrDamaged = errors.New("the store is damaged")
)

// Any storage engine may return ErrFull, and only a [Shared] one returns the others. Each is wrapped with advice for
// the operator. A commit that fails with one of them has written nothing.
var (
	// ErrUnavailable means that the storage engine cannot be reached at the moment.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrTooLarge means that the batch exceeds the storage engine's size limit.
	ErrTooLarge = errors.New("the transaction is too large")
	// ErrFull means that the storage engine has no room for any batch.
	ErrFull = errors.New("the store is full")
	// ErrSnapshotGone means that the storage engine has discarded the versions that a snapshot reads.
	ErrSnapshotGone = errors.New("the transaction's snapshot is gone")
)

// Engine is a storage engine: a durable, ordered map from keys to values.
type Engine interface {
	// Snapshot returns a state that holds every acknowledged commit, and nothing that is not durable.
	Snapshot(ctx context.Context) (Snapshot, error)
	// Commit applies the batch durably if its read sets are unchanged. A batch without writes only validates them.
	Commit(ctx context.Context, batch Batch) error
	// Close shuts the storage engine down. All snapshots must have been released.
	Close() error
}

// Shared is a storage engine that other processes use at the same time.
type Shared interface {
	Engine
	// Recent returns a snapshot without a round trip to the cluster. It is at least as new as every earlier snapshot
	// and commit of this process, but may lack the latest commits of others.
	Recent() Snapshot
	// BatchBytes is a [Buffer.Size] that always fits into one commit.
	BatchBytes() int
}

// ChangeLog is a storage engine that remembers which keys its latest commits wrote.
type ChangeLog interface {
	// KeysBetween lists the keys of each batch that was committed between two snapshots. If known is false, any key
	// may have changed. The caller must not change the lists.
	KeysBetween(older, newer Snapshot) (batches [][][]byte, known bool)
}

// Scanner iterates over spans of keys.
type Scanner interface {
	// Scan visits the keys of span. Writes made after the call are not seen.
	Scan(span Span, direction Direction) Iterator
}

// Reader reads one state of the store.
type Reader interface {
	Scanner
	// Get returns the value of key, or nil if it is absent. The caller must not change the value.
	Get(key []byte) ([]byte, error)
}

// Snapshot is an unchanging state of the store.
type Snapshot interface {
	Reader
	// Version grows with each commit. Snapshots of one version have the same contents.
	Version() uint64
	// Release must be called once, after the snapshot's iterators are closed.
	Release()
}

// Iterator steps through keys. Key and Value stay valid until the next call of Next or Close.
type Iterator interface {
	// Next moves to the following key. It returns false at the end, and after an error.
	Next() bool
	Key() []byte
	Value() []byte
	// Close must be called once. It returns the error that ended the scan, if any.
	Close() error
}

// Direction is the order of a scan.
type Direction bool

// The two directions.
const (
	Ascending  Direction = false
	Descending Direction = true
)

// Batch is one atomic commit.
type Batch struct {
	// Writes are in ascending key order, one for each key.
	Writes []Write
	// Drops are range deletions. They are applied after the writes.
	Drops []Span
	// Premises are the read sets that must be unchanged for the commit to succeed.
	Premises []Premise
}

// Write sets a key, or deletes it if Value is nil.
type Write struct {
	Key, Value []byte
}

// Premise is a read set together with the snapshot that it was read from. A commit fails if the contents of the spans
// differ from those in the snapshot. It may also fail if they were only overwritten with the same contents.
type Premise struct {
	Snapshot Snapshot
	Spans    []Span
}

// Span is the range of keys from Start, inclusive, to End, exclusive.
type Span struct {
	Start, End []byte
}

// KeySpan returns the span that holds only key.
func KeySpan(key []byte) Span {
	end := Successor(key)
	return Span{Start: end[:len(key):len(key)], End: end}
}

// PrefixSpan returns the span of all keys that begin with prefix, which must have a byte other than 0xff.
func PrefixSpan(prefix []byte) Span {
	return Span{Start: prefix, End: PrefixEnd(prefix)}
}

// Successor returns the first key after key.
func Successor(key []byte) []byte {
	next := make([]byte, len(key)+1)
	copy(next, key)
	return next
}

// PrefixEnd returns the first key after all that begin with prefix.
func PrefixEnd(prefix []byte) []byte {
	last := len(prefix) - 1
	for prefix[last] == 0xff {
		last--
	}
	end := bytes.Clone(prefix[:last+1])
	end[last]++
	return end
}

// Contains reports whether key lies in the span.
func (s Span) Contains(key []byte) bool {
	return bytes.Compare(s.Start, key) <= 0 && bytes.Compare(key, s.End) < 0
}

// Covers reports whether other lies within the span.
func (s Span) Covers(other Span) bool {
	return bytes.Compare(other.End, s.End) <= 0 && bytes.Compare(s.Start, other.Start) <= 0
}

// Empty reports whether the span can hold no key.
func (s Span) Empty() bool { return bytes.Compare(s.Start, s.End) >= 0 }

// Each calls visit for the keys of span until it returns false or an error.
func Each(r Scanner, span Span, direction Direction, visit func(key, value []byte) (bool, error)) (err error) {
	it := r.Scan(span, direction)
	defer func() {
		if closeErr := it.Close(); err == nil {
			err = closeErr
		}
	}()
	for more := true; more && err == nil && it.Next(); {
		more, err = visit(it.Key(), it.Value())
	}
	return err
}

// First returns a copy of the first key of span and of its value. The key is nil if there is none.
func First(r Scanner, span Span, direction Direction) (key, value []byte, err error) {
	err = Each(r, span, direction, func(k, v []byte) (bool, error) {
		key, value = bytes.Clone(k), bytes.Clone(v)
		return false, nil
	})
	return key, value, err
}
