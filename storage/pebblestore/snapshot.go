package pebblestore

import (
	"bytes"
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meanwhiledb/meanwhile/storage"
)

// sharedSnapshot is one published state, held by the store and by each reader.
type sharedSnapshot struct {
	snapshot *pebble.Snapshot
	store    *Store
	version  uint64
	holders  atomic.Int64
}

func (s *Store) shareSnapshot(version uint64) *sharedSnapshot {
	shared := &sharedSnapshot{snapshot: s.db.NewSnapshot(), store: s, version: version}
	shared.holders.Store(1)
	return shared
}

func (s *sharedSnapshot) Version() uint64 { return s.version }

func (s *sharedSnapshot) Release() {
	if s.holders.Add(-1) == 0 {
		_ = s.snapshot.Close() // It only unlinks the snapshot, and always returns nil.
	}
}

func (s *sharedSnapshot) Get(key []byte) ([]byte, error) {
	return s.store.recall.get(key, s.version, s.read)
}

func (s *sharedSnapshot) read(key []byte) ([]byte, error) { return get(s.snapshot, key) }

func get(from pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, explain(err)
	}
	return append([]byte{}, value...), closer.Close()
}

func (s *sharedSnapshot) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	// Such a span lies under its start, as a prefix.
	looksBack := direction == storage.Descending && bytes.HasPrefix(span.End, span.Start) && !span.Empty()
	if !looksBack || bytes.Count(span.Start, []byte{0xff}) == len(span.Start) || !s.store.tails.watches(span.Start, s.version) {
		return s.seek(span, direction)
	}
	last, err := s.store.tails.last(span.Start, s.version, s.readLast)
	if err != nil || last.Key == nil {
		return &iterator{err: err}
	} else if !span.Contains(last.Key) {
		return s.seek(span, direction)
	}
	return &fromTail{first: last, over: s, start: span.Start}
}

func (s *sharedSnapshot) readLast(prefix []byte) (last storage.Write, err error) {
	it := s.seek(storage.PrefixSpan(prefix), storage.Descending)
	if it.Next() {
		last = storage.Write{Key: bytes.Clone(it.Key()), Value: bytes.Clone(it.Value())}
	}
	return last, it.Close()
}

func (s *sharedSnapshot) seek(span storage.Span, direction storage.Direction) storage.Iterator {
	if span.Empty() {
		return &iterator{}
	}
	it := &iterator{cursor: s.store.spares.take(s.version), direction: direction, span: span, over: s}
	if it.cursor == nil {
		it.cursor, it.err = s.snapshot.NewIter(&pebble.IterOptions{LowerBound: span.Start, UpperBound: span.End})
	} else {
		it.cursor.SetBounds(span.Start, span.End)
		it.cursor.ResetStats()
	}
	return it
}

type iterator struct {
	cursor    *pebble.Iterator
	value     []byte
	err       error
	direction storage.Direction
	started   bool
	span      storage.Span
	over      *sharedSnapshot
}

func (it *iterator) Next() bool {
	if it.cursor == nil || it.err != nil || !it.step() {
		return false
	}
	if it.value, it.err = it.cursor.ValueAndErr(); it.value == nil {
		it.value = []byte{}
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
		return explain(it.err)
	}
	cursor, store := it.cursor, it.over.store
	it.cursor = nil
	store.sweeper.consider(cursor, it.span)
	if it.err == nil && cursor.Error() == nil && store.spares.keep(cursor, it.over.version) {
		return nil
	}
	return explain(cmp.Or(it.err, cursor.Close()))
}
