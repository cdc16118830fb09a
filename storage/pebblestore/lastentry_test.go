package pebblestore_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/assert"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// A descending scan from a prefix uses the cache and an ascending scan does not, so comparing them tests the cache.
func TestBothDirectionsAgreeWhileOthersCommit(t *testing.T) {
	for _, clients := range []int{1, 6} {
		store := open(t, "store", pebblestore.Options{FS: vfs.NewMem()})
		var group sync.WaitGroup
		for client := range clients {
			random := rand.New(rand.NewPCG(1, uint64(client)))
			group.Go(func() { writeAndCompareScans(t, store, random, 1200/clients) })
		}
		group.Wait()
	}
}

func writeAndCompareScans(t *testing.T, store *pebblestore.Store, random *rand.Rand, steps int) {
	anyKey := func(length int) (key []byte) {
		for range length {
			key = append(key, "ab\xff"[random.IntN(2+min(1, len(key)))])
		}
		return key
	}
	list := func(state storage.Snapshot, span storage.Span, direction storage.Direction) (entries []string) {
		assert.NoError(t, storage.Each(state, span, direction, func(key, value []byte) (bool, error) {
			entries = append(entries, fmt.Sprintf("%q=%s", key, value))
			return true, nil
		}))
		return entries
	}
	var snapshots []storage.Snapshot
	for step := 0; step < steps && !t.Failed(); step++ {
		write := storage.Write{Key: anyKey(1 + random.IntN(4)), Value: fmt.Append(nil, step)}
		batch := storage.Batch{Writes: []storage.Write{write}}
		if change := random.IntN(12); change < 3 {
			batch.Writes[0].Value = nil
		} else if change == 3 {
			batch.Drops = []storage.Span{storage.PrefixSpan(anyKey(1 + random.IntN(2)))}
		}
		assert.NoError(t, store.Commit(t.Context(), batch))
		snapshots = append(snapshots[max(0, len(snapshots)-3):], snapshot(t, store))
		for range 6 {
			// Longer prefixes come into use one by one.
			state, prefix := snapshots[random.IntN(len(snapshots))], anyKey(1+random.IntN(min(3, 1+step/20)))
			end := slices.Concat(prefix, []byte{0xff}[:random.IntN(2)], anyKey(random.IntN(3)))
			span := storage.Span{Start: prefix, End: end}
			want := list(state, span, storage.Ascending)
			slices.Reverse(want)
			assert.Equal(t, want, list(state, span, storage.Descending), "step %d, %q", step, span)
		}
	}
}

func TestAnOldSnapshotDoesNotHideALaterEntry(t *testing.T) {
	store := open(t, "store", pebblestore.Options{FS: vfs.NewMem()})
	lastIn := func(state storage.Snapshot) string {
		key, _, err := storage.First(state, storage.Span{Start: []byte("a"), End: []byte("a9")}, storage.Descending)
		must(t, err)
		return string(key)
	}
	must(t, store.Commit(t.Context(), set("a1", "")))
	old := snapshot(t, store)
	for _, key := range []string{"a2", "b", "c"} {
		must(t, store.Commit(t.Context(), set(key, "")))
		assert.Equal(t, "a1", lastIn(old))
	}
	assert.Equal(t, "a2", lastIn(snapshot(t, store)))
}
