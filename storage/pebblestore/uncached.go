package pebblestore

import "github.com/meanwhiledb/meanwhile/storage"

// Uncached returns a view of the snapshot that bypasses [getCache] and [lastEntryCache]. Releasing the view releases
// the snapshot.
func (s *sharedSnapshot) Uncached() storage.Snapshot { return uncachedSnapshot{s} }

type uncachedSnapshot struct{ *sharedSnapshot }

func (s uncachedSnapshot) Get(key []byte) ([]byte, error) { return s.read(key) }

func (s uncachedSnapshot) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	return s.seek(span, direction)
}
