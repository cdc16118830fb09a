package pebblestore

import (
	"bytes"
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meanwhiledb/meanwhile/storage"
)

// sharedSnapshot is one published version. The store and each reader hold a reference to it.
type sharedSnapshot struct {
	snapshot   *pebble.Snapshot
	store      *Store
	version    uint64
	references atomic.Int64
}

func (s *Store) newSharedSnapshot(version uint64) *sharedSnapshot {
	shared := &sharedSnapshot{snapshot: s.db.NewSnapshot(), store: s, version: version}
	shared.references.Store(1)
	return shared
}

func (s *sharedSnapshot) Version() uint64 { return s.version }

func (s *sharedSnapshot) Release() {
	if s.references.Add(-1) == 0 {
		_ = s.snapshot.Close() // It only unlinks the snapshot, and always returns nil.
	}
}

func (s *sharedSnapshot) Get(key []byte) ([]byte, error) {
	return s.store.values.get(key, s.version, s.read)
}

func (s *sharedSnapshot) read(key []byte) ([]byte, error) { return get(s.snapshot, key) }

// get reads a key from Pebble, and returns a copy of its value, or nil if it is absent.
func get(from pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, translateError(err)
	}
	return append([]byte{}, value...), closer.Close()
}

func (s *sharedSnapshot) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	if direction != storage.Descending || !liesUnderItsStart(span) {
		return s.seek(span, direction)
	}
	prefix := span.Start
	if !s.store.lastEntries.isTracked(prefix, s.version) {
		return s.seek(span, direction)
	}

	last, err := s.store.lastEntries.last(prefix, s.version, s.readLast)
	if err != nil || last.Key == nil {
		return &iterator{err: err}
	}
	if !span.Contains(last.Key) {
		return s.seek(span, direction)
	}
	return &cachedFirstIterator{first: last, snapshot: s, start: span.Start}
}

// liesUnderItsStart reports whether span.Start is a prefix of every key in the span, and one that [storage.PrefixSpan]
// accepts.
func liesUnderItsStart(span storage.Span) bool {
	return bytes.HasPrefix(span.End, span.Start) && !span.Empty() &&
		bytes.Count(span.Start, []byte{0xff}) < len(span.Start)
}

// readLast reads the last entry under a prefix from Pebble. Its key is nil if there is none.
func (s *sharedSnapshot) readLast(prefix []byte) (last storage.Write, err error) {
	it := s.seek(storage.PrefixSpan(prefix), storage.Descending)
	if it.Next() {
		last = storage.Write{Key: bytes.Clone(it.Key()), Value: bytes.Clone(it.Value())}
	}
	return last, it.Close()
}

// seek scans a span in Pebble, with a pooled iterator if there is one.
func (s *sharedSnapshot) seek(span storage.Span, direction storage.Direction) storage.Iterator {
	if span.Empty() {
		return &iterator{}
	}
	it := &iterator{cursor: s.store.iterators.take(s.version), direction: direction, span: span, owner: s}
	if it.cursor == nil {
		it.cursor, it.err = s.snapshot.NewIter(&pebble.IterOptions{LowerBound: span.Start, UpperBound: span.End})
	} else {
		it.cursor.SetBounds(span.Start, span.End)
		it.cursor.ResetStats()
	}
	return it
}

// iterator adapts a Pebble iterator to [storage.Iterator]. Without a cursor it is empty.
type iterator struct {
	cursor    *pebble.Iterator
	value     []byte
	err       error
	direction storage.Direction
	started   bool
	span      storage.Span
	owner     *sharedSnapshot
}

func (it *iterator) Next() bool {
	if it.cursor == nil || it.err != nil || !it.step() {
		return false
	}
	it.value, it.err = it.cursor.ValueAndErr()
	if it.value == nil {
		it.value = []byte{} // A nil value would mean a deletion.
	}
	return it.err == nil
}

func (it *iterator) step() bool {
	started := it.started
	it.started = true
	switch {
	case started && it.direction == storage.Ascending:
		return it.cursor.Next()
	case started:
		return it.cursor.Prev()
	case it.direction == storage.Ascending:
		return it.cursor.First()
	default:
		return it.cursor.Last()
	}
}

func (it *iterator) Key() []byte   { return it.cursor.Key() }
func (it *iterator) Value() []byte { return it.value }

func (it *iterator) Close() error {
	if it.cursor == nil {
		return translateError(it.err)
	}
	cursor, store := it.cursor, it.owner.store
	it.cursor = nil
	store.tombstones.observeScan(cursor, it.span)
	if it.err == nil && cursor.Error() == nil {
		if pooled := store.iterators.put(cursor, it.owner.version); pooled {
			return nil
		}
	}
	return translateError(cmp.Or(it.err, cursor.Close()))
}
