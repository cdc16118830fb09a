package etcdstore

import (
	"bytes"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
)

// snapshot holds nothing back in etcd: it can be read until its revision is compacted.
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
	// After some misses, Get also reads the following keys that differ only in their last byte.
	missesBeforeReadingAhead = 8
	// A shorter key has so many of those that etcd would take long to count them.
	shortestReadAhead = 5
)

func (s *snapshot) Get(key []byte) ([]byte, error) {
	span := storage.KeySpan(key)
	entries, rest, _ := s.cached(span, storage.Ascending, 1)
	if !rest.Empty() {
		if s.misses.Add(1) > missesBeforeReadingAhead && len(key) >= shortestReadAhead {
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
	// The cache keeps the bounds.
	span = storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
	return &iterator{from: s, rest: span, direction: direction, limit: firstPage}
}

func (s *snapshot) cached(span storage.Span, direction storage.Direction, limit int) (entries []storage.Write, rest, gap storage.Span) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return s.store.cache.read(span, direction, s.version, limit)
}

// fetch reads the first keys of a span from etcd, and says how many the whole span has.
func (s *snapshot) fetch(span storage.Span, limit int) (read page, count int, err error) {
	store := s.store
	store.figures.reads.Inc()
	response, err := store.cluster.readAt(s.revision, store.keys.data(span.Start), store.keys.data(span.End), limit)
	if err != nil {
		return page{}, 0, err
	}
	read = page{span: span, entries: make([]storage.Write, len(response.Kvs))}
	for i, found := range response.Kvs {
		if read.entries[i] = (storage.Write{Key: store.keys.within(found.Key), Value: found.Value}); found.Value == nil {
			read.entries[i].Value = []byte{}
		}
	}
	if response.More {
		read.span.End = storage.Successor(read.entries[len(read.entries)-1].Key)
	}
	store.mu.Lock()
	defer store.mu.Unlock()
	if store.history.Validate([]storage.Premise{{Snapshot: s, Spans: []storage.Span{read.span}}}) == nil {
		store.cache.fill(read, s.version)
	}
	return read, int(response.Count), nil
}
