package pebblestore

import (
	"bytes"
	"hash/maphash"
	"slices"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	recallSlots = 4096
	// maxRecalled bounds the bytes of a key and its value.
	maxRecalled = 512
)

// recall keeps what Get found for keys that are read often and written seldom, as a database's descriptor is. Keys
// share slots by their hash. What was read at one version holds at another if its slot was last written before both.
type recall struct {
	seed  maphash.Seed
	slots [recallSlots]struct {
		written atomic.Uint64
		found   atomic.Pointer[finding]
	}
	// dropped is the last version that emptied a span.
	dropped atomic.Uint64
}

type finding struct {
	key, value []byte
	version    uint64
}

func newRecall() *recall { return &recall{seed: maphash.MakeSeed()} }

func (r *recall) slotOf(key []byte) uint64 { return maphash.Bytes(r.seed, key) % recallSlots }

// outdate must be called for each batch before its version is published.
func (r *recall) outdate(batch storage.Batch, version uint64) {
	for _, write := range batch.Writes {
		r.slots[r.slotOf(write.Key)].written.Store(version)
	}
	if len(batch.Drops) > 0 {
		r.dropped.Store(version)
	}
}

// get returns the value of a key at a version, and reads it only if it must.
func (r *recall) get(key []byte, version uint64, read func(key []byte) ([]byte, error)) ([]byte, error) {
	slot := &r.slots[r.slotOf(key)]
	// In this order, changed counts every write that the finding has seen.
	known := slot.found.Load()
	changed := max(slot.written.Load(), r.dropped.Load())
	if known != nil && changed <= min(known.version, version) && bytes.Equal(known.key, key) {
		return known.value, nil
	}
	value, err := read(key)
	if value = slices.Clip(value); err == nil && changed <= version && len(key)+len(value) <= maxRecalled {
		slot.found.Store(&finding{bytes.Clone(key), value, version})
	}
	return value, err
}
