package etcdstore

import (
	"bytes"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
)

// snapshot reads the store at one etcd revision. It pins nothing in etcd, so it fails once that revision is compacted.
type snapshot struct {
	store    *Store
	version  uint64
	revision int64
	// misses counts the calls of Get that went to etcd.
	misses atomic.Int64
}

func (s *snapshot) Version() uint64 { return s.version }
func (*snapshot) Release()          {}

const (
	// After this many cache misses, Get also fetches the following keys that differ only in their last byte.
	missesBeforeReadAhead = 8
	// A shorter key gets no read-ahead: the range would hold so many keys that etcd would be slow to count them.
	minReadAheadKeyBytes = 5
)

func (s *snapshot) Get(key []byte) ([]byte, error) {
	span := storage.KeySpan(key)
	entries, rest, _ := s.cached(span, storage.Ascending, 1)
	if !rest.Empty() {
		misses := s.misses.Add(1)
		if misses > missesBeforeReadAhead && len(key) >= minReadAheadKeyBytes {
			span.End = append(bytes.Clone(key[:len(key)-1]), 0xff, 0xff)
		}
		read, _, err := s.fetch(span, firstPage)
		if err != nil {
			return nil, err
		}
		entries = read.entries
	}
	if len(entries) == 0 || !bytes.Equal(entries[0].Key, key) {
		return nil, nil
	}
	return entries[0].Value, nil
}

func (s *snapshot) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	// The bounds are copied, because the cache may keep them.
	span = storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
	return &iterator{from: s, rest: span, direction: direction, limit: firstPage}
}

// cached is [cache.read] at the snapshot's version.
func (s *snapshot) cached(
	span storage.Span, direction storage.Direction, limit int,
) (entries []storage.Write, rest, gap storage.Span) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return s.store.cache.read(span, direction, s.version, limit)
}

// fetch reads the first keys of a span from etcd, and caches them. count is the number of keys in the whole span.
func (s *snapshot) fetch(span storage.Span, limit int) (read page, count int, err error) {
	store := s.store
	store.metrics.reads.Inc()
	response, err := store.cluster.readAt(s.revision, store.keys.data(span.Start), store.keys.data(span.End), limit)
	if err != nil {
		return page{}, 0, err
	}

	read = page{span: span, entries: make([]storage.Write, len(response.Kvs))}
	for i, found := range response.Kvs {
		read.entries[i] = storage.Write{Key: store.keys.storeKey(found.Key), Value: found.Value}
		if found.Value == nil {
			read.entries[i].Value = []byte{} // A nil value would mean an absent key.
		}
	}
	if response.More {
		read.span.End = storage.Successor(read.entries[len(read.entries)-1].Key)
	}

	// The cache must be true up to the head, so the page goes in only if no later commit has written its span.
	store.mu.Lock()
	defer store.mu.Unlock()
	if store.history.Validate([]storage.Premise{{Snapshot: s, Spans: []storage.Span{read.span}}}) == nil {
		store.cache.fill(read, s.version)
	}
	return read, int(response.Count), nil
}
