package pebblestore

import (
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

const (
	maxPooledIterators = 8
	// pooledIteratorLife is short because an open iterator keeps Pebble from deleting the files that it could read.
	pooledIteratorLife = time.Second
)

// iteratorPool keeps used Pebble iterators over the published snapshot. Giving one new bounds costs less than building
// a new one and opening its files.
type iteratorPool struct {
	mu sync.Mutex
	// version is that of the snapshot which all the pooled iterators read.
	version uint64
	cursors []*pebble.Iterator
	// expiry drains the pool. It is nil unless it is running.
	expiry *time.Timer
}

// take removes and returns an iterator over the given version, or nil if the pool has none.
func (p *iteratorPool) take(version uint64) (cursor *pebble.Iterator) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.cursors) - 1; last >= 0 && version == p.version {
		cursor, p.cursors = p.cursors[last], p.cursors[:last]
	}
	return cursor
}

// put offers an iterator, which must have had no error, and reports whether the pool has taken it.
func (p *iteratorPool) put(cursor *pebble.Iterator, version uint64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if version != p.version || len(p.cursors) == maxPooledIterators {
		return false
	}
	p.cursors = append(p.cursors, cursor)
	if p.expiry == nil {
		p.expiry = time.AfterFunc(pooledIteratorLife, p.drain)
	}
	return true
}

// advance closes the pooled iterators, since a new version has been published.
func (p *iteratorPool) advance(version uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.version = version
	p.closeAll()
}

func (p *iteratorPool) drain() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.expiry != nil {
		p.expiry.Stop()
		p.expiry = nil
	}
	p.closeAll()
}

func (p *iteratorPool) closeAll() {
	for _, cursor := range p.cursors {
		_ = cursor.Close() // It had no error, and nobody is reading through it.
	}
	p.cursors = p.cursors[:0]
}
