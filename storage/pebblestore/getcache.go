package pebblestore

import (
	"bytes"
	"hash/maphash"
	"slices"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	getCacheSlots = 4096
	// maxCachedEntryBytes bounds the size of a key and its value, in this cache and in [lastEntryCache].
	maxCachedEntryBytes = 512
)

// getCache caches the results of Get, for keys that are read often and written seldom, such as a database's descriptor.
// It is direct-mapped: keys share slots by their hash.
//
// All snapshots share it. A value that was read at one version is valid at another if neither version is older than the
// last write to the slot or the last range deletion.
type getCache struct {
	seed  maphash.Seed
	slots [getCacheSlots]struct {
		// written is the last version that wrote any key of this slot.
		written atomic.Uint64
		cached  atomic.Pointer[cachedValue]
	}
	// dropped is the last version that had a range deletion.
	dropped atomic.Uint64
}

// cachedValue is the value that a key had at a version. It is nil for an absent key.
type cachedValue struct {
	key, value []byte
	version    uint64
}

func newGetCache() *getCache { return &getCache{seed: maphash.MakeSeed()} }

func (c *getCache) slotOf(key []byte) uint64 { return maphash.Bytes(c.seed, key) % getCacheSlots }

// invalidate notes a batch's writes. It must be called for each batch before its version is published.
func (c *getCache) invalidate(batch storage.Batch, version uint64) {
	for _, write := range batch.Writes {
		c.slots[c.slotOf(write.Key)].written.Store(version)
	}
	if len(batch.Drops) > 0 {
		c.dropped.Store(version)
	}
}

// get returns the value of a key at a version. It calls read on a miss.
func (c *getCache) get(key []byte, version uint64, read func(key []byte) ([]byte, error)) ([]byte, error) {
	slot := &c.slots[c.slotOf(key)]
	// The entry is loaded first, so that lastChange includes every write that the entry reflects.
	cached := slot.cached.Load()
	lastChange := max(slot.written.Load(), c.dropped.Load())
	if cached != nil && lastChange <= min(cached.version, version) && bytes.Equal(cached.key, key) {
		return cached.value, nil
	}

	value, err := read(key)
	value = slices.Clip(value) // Callers share the value, so an append by one must copy it.
	if err == nil && lastChange <= version && len(key)+len(value) <= maxCachedEntryBytes {
		slot.cached.Store(&cachedValue{bytes.Clone(key), value, version})
	}
	return value, err
}
