// Package storage defines an ordered key-value store with snapshot reads and one atomic,
// conditional commit. It is not part of Meanwhile's Go API.
//
// There are no locks. A writer reads a [Snapshot], collects its writes in a [Buffer], and commits
// them together with [Premise]s: the key spans that must still be as it saw them. Everything above
// builds isolation from that alone, so an engine may be one process or a cluster.
//
// An [Engine] and its snapshots are safe for concurrent use. Buffers, trackers and iterators are not.
package storage

import (
	"bytes"
	"context"
	"errors"
)

var (
	// ErrConflict means that a premise no longer held. Nothing was written.
	ErrConflict = errors.New("another commit came first")
	// ErrOutcomeUnknown means that the commit was applied whole or not at all, and the engine cannot tell which.
	ErrOutcomeUnknown = errors.New("the outcome of the commit is unknown")
	// ErrReadOnly means that the engine was opened only for reading.
	ErrReadOnly = errors.New("the store is open only for reading")
	// ErrDamaged means that stored bytes are missing or have changed. It is wrapped with what to do about it.
	ErrDamaged = errors.New("the store is damaged")
)

// The errors of a [Shared] engine, and ErrFull of any. Each is wrapped with what to do about it, and a commit that
// gets one wrote nothing.
var (
	// ErrUnavailable means that the engine cannot be reached for now.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrTooLarge means that the engine takes no batch of this size.
	ErrTooLarge = errors.New("the transaction is too large")
	// ErrFull means that the engine has no room for any batch.
	ErrFull = errors.New("the store is full")
	// ErrSnapshotGone means that the engine no longer keeps a snapshot's state.
	ErrSnapshotGone = errors.New("the transaction's snapshot is gone")
)

// Engine is a durable store.
type Engine interface {
	// Snapshot returns a state that holds every acknowledged commit, and nothing that is not durable.
	Snapshot(ctx context.Context) (Snapshot, error)
	// Commit applies the batch durably if its premises hold. A batch without writes only tests them.
	Commit(ctx context.Context, batch Batch) error
	// Close ends the engine. All snapshots must have been released.
	Close() error
}

// Shared is an engine that other processes use at the same time.
type Shared interface {
	Engine
	// Recent returns, without waiting, a state at least as late as each snapshot and commit of this process so far.
	Recent() Snapshot
	// BatchBytes is a [Buffer.Size] that one commit can always hold.
	BatchBytes() int
}

// Scanner lists keys.
type Scanner interface {
	// Scan visits the keys of span. Writes made after the call are not seen.
	Scan(span Span, direction Direction) Iterator
}

// Reader reads one state of the keys.
type Reader interface {
	Scanner
	// Get returns the value of key, or nil if it is absent. The caller must not change the value.
	Get(key []byte) ([]byte, error)
}

// Snapshot is an unchanging state of an engine.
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
	// Drops are spans to empty, after the writes.
	Drops    []Span
	Premises []Premise
}

// Write sets a key, or deletes it if Value is nil.
type Write struct {
	Key, Value []byte
}

// Premise states that some spans still hold what they held in a snapshot. It is false if their
// contents differ, and may be judged false if they were written with equal contents.
type Premise struct {
	Snapshot Snapshot
	Spans    []Span
}

// Span is the keys from Start up to, and without, End.
type Span struct {
	Start, End []byte
}

// KeySpan is the span that holds key alone.
func KeySpan(key []byte) Span {
	end := Successor(key)
	return Span{Start: end[:len(key):len(key)], End: end}
}

// PrefixSpan is the span of all keys that begin with prefix, which must have a byte other than 0xff.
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
