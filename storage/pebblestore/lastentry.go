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
	tailSlots = 1 << 16
	// Each watched length costs every written key a hash, so there are few. They are below 64.
	maxTailLengths = 12
)

// tails keeps the last entry under each prefix that was lately scanned backwards, and moves it on as commits add to
// it. So to extend a history needs no seek. Prefixes share slots by their hash.
type tails struct {
	seed  maphash.Seed
	slots [tailSlots]tailSlot
	// wanted has a bit for each length of prefix that readers asked about.
	wanted atomic.Uint64
	// watchedSince holds, by length, the version from which writes reach their slots. It is 0 until then.
	watchedSince [64]atomic.Uint64
	// watched has those lengths as bits, and belongs to the committing leader.
	watched uint64
	// dropped is the last version that emptied a span.
	dropped atomic.Uint64
}

type tailSlot struct {
	mu sync.Mutex
	// written is the last version that wrote under any prefix of this slot.
	written uint64
	tail    *tail
}

// tail is the last entry under the first bytes of its key, in each version from one on.
type tail struct {
	storage.Write
	length int
	since  uint64
}

func newTails() *tails { return &tails{seed: maphash.MakeSeed()} }

func (t *tails) slotOf(prefix []byte) *tailSlot {
	return &t.slots[maphash.Bytes(t.seed, prefix)%tailSlots]
}

// under returns the slot's tail if that is the prefix's, and no drop has outdated it.
func (t *tails) under(slot *tailSlot, prefix []byte) *tail {
	if known := slot.tail; known != nil && bytes.Equal(known.Key[:known.length], prefix) && t.dropped.Load() < known.since {
		return known
	}
	return nil
}

// follow must be called for each batch, in order, before its version is published.
func (t *tails) follow(batch storage.Batch, version uint64) {
	for fresh := t.wanted.Load() &^ t.watched; fresh != 0 && bits.OnesCount64(t.watched) < maxTailLengths; fresh &= fresh - 1 {
		length := bits.TrailingZeros64(fresh)
		t.watched |= 1 << length
		t.watchedSince[length].Store(version)
	}
	for lengths := t.watched; lengths != 0; lengths &= lengths - 1 {
		for _, write := range batch.Writes {
			if length := bits.TrailingZeros64(lengths); length <= len(write.Key) {
				t.apply(write, length, version)
			}
		}
	}
	if len(batch.Drops) > 0 {
		t.dropped.Store(version)
	}
}

func (t *tails) apply(write storage.Write, length int, version uint64) {
	slot := t.slotOf(write.Key[:length])
	slot.mu.Lock()
	defer slot.mu.Unlock()
	slot.written = version
	if known := t.under(slot, write.Key[:length]); known != nil && bytes.Compare(write.Key, known.Key) >= 0 {
		slot.tail = newTail(write, length, version)
	}
}

func newTail(last storage.Write, length int, since uint64) *tail {
	if last.Value == nil || len(last.Key)+len(last.Value) > maxRecalled {
		return nil
	}
	return &tail{last, length, since}
}

// watches reports whether [tails.last] may be asked about a prefix. If not, it may be after the next commit.
func (t *tails) watches(prefix []byte, version uint64) bool {
	if len(prefix) >= len(t.watchedSince) {
		return false
	}
	since := t.watchedSince[len(prefix)].Load()
	if since == 0 {
		t.wanted.Or(1 << len(prefix))
	}
	return since != 0 && since <= version
}

// last returns the last entry under a prefix at a version, and reads it only if it must. Its key is nil if there is none.
func (t *tails) last(prefix []byte, version uint64, read func(prefix []byte) (storage.Write, error)) (storage.Write, error) {
	slot := t.slotOf(prefix)
	slot.mu.Lock()
	known := t.under(slot, prefix)
	slot.mu.Unlock()
	if known != nil && known.since <= version {
		return known.Write, nil
	}
	found, err := read(prefix)
	slot.mu.Lock()
	defer slot.mu.Unlock()
	if err == nil && found.Key != nil && slot.written <= version {
		slot.tail = newTail(found, len(prefix), version)
	}
	return found, err
}

// fromTail is a descending scan whose first entry is known. It opens a cursor only if more is asked for.
type fromTail struct {
	first storage.Write
	over  *sharedSnapshot
	start []byte
	begun bool
	rest  storage.Iterator
}

func (it *fromTail) Next() bool {
	if !it.begun {
		it.begun = true
		return true
	} else if it.rest == nil {
		it.rest = it.over.seek(storage.Span{Start: it.start, End: it.first.Key}, storage.Descending)
	}
	return it.rest.Next()
}

func (it *fromTail) Key() []byte {
	if it.rest == nil {
		return it.first.Key
	}
	return it.rest.Key()
}

func (it *fromTail) Value() []byte {
	if it.rest == nil {
		return it.first.Value
	}
	return it.rest.Value()
}

func (it *fromTail) Close() error {
	if it.rest == nil {
		return nil
	}
	return it.rest.Close()
}
