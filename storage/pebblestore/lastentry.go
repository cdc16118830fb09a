package pebblestore

import (
	"bytes"
	"hash/maphash"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	lastEntrySlots = 1 << 16
	// maxPrefixLengths bounds how many different prefix lengths are tracked, since each costs one hash for every
	// written key.
	maxPrefixLengths = 12
)

// lastEntryCache caches the last entry under each key prefix that was recently scanned in descending order, and keeps
// it current as commits append to that prefix. So adding a row at the end of a timeline needs no seek. It is
// direct-mapped: prefixes share slots by their hash.
//
// To find the slots that a write affects, the leader hashes the key's prefix of each tracked length. A reader requests
// a new length, and tracking starts with the next commit. Only lengths below 64 can be tracked.
type lastEntryCache struct {
	seed  maphash.Seed
	slots [lastEntrySlots]lastEntrySlot
	// requested has a bit for each prefix length that readers have asked about.
	requested atomic.Uint64
	// tracked has a bit for each tracked prefix length. Only the leader uses it.
	tracked uint64
	// trackedSince holds, for each prefix length, the version at which tracking began, or 0.
	trackedSince [64]atomic.Uint64
	// dropped is the last version that had a range deletion.
	dropped atomic.Uint64
}

type lastEntrySlot struct {
	mu sync.Mutex
	// written is the last version that wrote under any prefix of this slot.
	written uint64
	entry   *lastEntry
}

// lastEntry is the last entry under the prefix Key[:prefixLength], in every version from since on.
type lastEntry struct {
	storage.Write
	prefixLength int
	since        uint64
}

func newLastEntryCache() *lastEntryCache { return &lastEntryCache{seed: maphash.MakeSeed()} }

func (c *lastEntryCache) slotOf(prefix []byte) *lastEntrySlot {
	return &c.slots[maphash.Bytes(c.seed, prefix)%lastEntrySlots]
}

// cachedFor returns the slot's entry if it belongs to the prefix and is newer than every range deletion, or else nil.
// The slot's lock must be held.
func (c *lastEntryCache) cachedFor(slot *lastEntrySlot, prefix []byte) *lastEntry {
	cached := slot.entry
	if cached != nil && bytes.Equal(cached.Key[:cached.prefixLength], prefix) && c.dropped.Load() < cached.since {
		return cached
	}
	return nil
}

// update applies a batch. It must be called for each batch, in order, before its version is published.
func (c *lastEntryCache) update(batch storage.Batch, version uint64) {
	c.trackRequestedLengths(version)
	for lengths := c.tracked; lengths != 0; lengths &= lengths - 1 {
		prefixLength := bits.TrailingZeros64(lengths)
		for _, write := range batch.Writes {
			if prefixLength <= len(write.Key) {
				c.applyWrite(write, prefixLength, version)
			}
		}
	}
	if len(batch.Drops) > 0 {
		c.dropped.Store(version)
	}
}

// trackRequestedLengths starts to track the prefix lengths that readers have requested, as far as the limit allows.
func (c *lastEntryCache) trackRequestedLengths(version uint64) {
	pending := c.requested.Load() &^ c.tracked
	for ; pending != 0 && bits.OnesCount64(c.tracked) < maxPrefixLengths; pending &= pending - 1 {
		prefixLength := bits.TrailingZeros64(pending)
		c.tracked |= 1 << prefixLength
		c.trackedSince[prefixLength].Store(version)
	}
}

// applyWrite replaces the cached entry of the write's prefix, if the write is at or after that entry.
func (c *lastEntryCache) applyWrite(write storage.Write, prefixLength int, version uint64) {
	prefix := write.Key[:prefixLength]
	slot := c.slotOf(prefix)
	slot.mu.Lock()
	defer slot.mu.Unlock()
	slot.written = version
	if cached := c.cachedFor(slot, prefix); cached != nil && bytes.Compare(write.Key, cached.Key) >= 0 {
		slot.entry = newLastEntry(write, prefixLength, version)
	}
}

// newLastEntry returns nil for what cannot be cached: a deletion, or an entry that is too large.
func newLastEntry(last storage.Write, prefixLength int, since uint64) *lastEntry {
	if last.Value == nil || len(last.Key)+len(last.Value) > maxCachedEntryBytes {
		return nil
	}
	return &lastEntry{last, prefixLength, since}
}

// isTracked reports whether [lastEntryCache.last] may be called for a prefix at a version. If the prefix's length is
// not tracked yet, it requests that.
func (c *lastEntryCache) isTracked(prefix []byte, version uint64) bool {
	if len(prefix) >= len(c.trackedSince) {
		return false
	}
	since := c.trackedSince[len(prefix)].Load()
	if since == 0 {
		c.requested.Or(1 << len(prefix))
	}
	return since != 0 && since <= version
}

// last returns the last entry under a prefix at a version, with a nil key if there is none. It calls read on a miss.
func (c *lastEntryCache) last(
	prefix []byte, version uint64, read func(prefix []byte) (storage.Write, error),
) (storage.Write, error) {
	slot := c.slotOf(prefix)
	slot.mu.Lock()
	cached := c.cachedFor(slot, prefix)
	slot.mu.Unlock()
	if cached != nil && cached.since <= version {
		return cached.Write, nil
	}

	found, err := read(prefix)
	slot.mu.Lock()
	defer slot.mu.Unlock()
	// If a later version has written to the slot, what was found may already be stale.
	if err == nil && found.Key != nil && slot.written <= version {
		slot.entry = newLastEntry(found, len(prefix), version)
	}
	return found, err
}

// cachedFirstIterator is a descending scan whose first entry came from the cache. It opens a Pebble iterator only if a
// second entry is asked for.
type cachedFirstIterator struct {
	first    storage.Write
	snapshot *sharedSnapshot
	start    []byte
	started  bool
	rest     storage.Iterator
}

func (it *cachedFirstIterator) Next() bool {
	if !it.started {
		it.started = true
		return true
	}
	if it.rest == nil {
		it.rest = it.snapshot.seek(storage.Span{Start: it.start, End: it.first.Key}, storage.Descending)
	}
	return it.rest.Next()
}

func (it *cachedFirstIterator) Key() []byte {
	if it.rest == nil {
		return it.first.Key
	}
	return it.rest.Key()
}

func (it *cachedFirstIterator) Value() []byte {
	if it.rest == nil {
		return it.first.Value
	}
	return it.rest.Value()
}

func (it *cachedFirstIterator) Close() error {
	if it.rest == nil {
		return nil
	}
	return it.rest.Close()
}
