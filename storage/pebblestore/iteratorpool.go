package pebblestore

import (
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

const (
	maxSpares = 8
	// spareLife is short because a cursor keeps the files that it could read from being deleted.
	spareLife = time.Second
)

// spares keeps used cursors over the published snapshot. To move one costs less than to build one and open its files.
type spares struct {
	mu      sync.Mutex
	version uint64
	cursors []*pebble.Iterator
	// expiry is nil unless it is running.
	expiry *time.Timer
}

// take returns a cursor over a version, or nil.
func (s *spares) take(version uint64) (cursor *pebble.Iterator) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.cursors) - 1; last >= 0 && version == s.version {
		cursor, s.cursors = s.cursors[last], s.cursors[:last]
	}
	return cursor
}

// keep reports whether it took over a cursor, which must have had no error.
func (s *spares) keep(cursor *pebble.Iterator, version uint64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if version != s.version || len(s.cursors) == maxSpares {
		return false
	}
	if s.cursors = append(s.cursors, cursor); s.expiry == nil {
		s.expiry = time.AfterFunc(spareLife, s.empty)
	}
	return true
}

// advance gives up the cursors over the last version.
func (s *spares) advance(version uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.version = version
	s.closeAll()
}

func (s *spares) empty() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.expiry != nil {
		s.expiry.Stop()
		s.expiry = nil
	}
	s.closeAll()
}

func (s *spares) closeAll() {
	for _, cursor := range s.cursors {
		_ = cursor.Close() // It had no error, and nobody is reading through it.
	}
	s.cursors = s.cursors[:0]
}
