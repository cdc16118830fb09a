package pebblestore_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// Get uses the cache and an ascending Scan does not, so comparing them tests the cache.
func TestGetAgreesWithScanInOldAndNewSnapshots(t *testing.T) {
	store, random := open(t, "store", pebblestore.Options{FS: vfs.NewMem()}), rand.New(rand.NewPCG(1, 1))
	anyKey := func() []byte { return []byte{byte('a' + random.IntN(6))} }
	var snapshots []storage.Snapshot
	for step := range 2000 {
		batch := storage.Batch{Writes: []storage.Write{{Key: anyKey(), Value: []byte(strconv.Itoa(step))}}}
		if change := random.IntN(8); change == 0 {
			batch.Writes[0].Value = nil
		} else if change == 1 {
			batch = storage.Batch{Drops: []storage.Span{storage.PrefixSpan(anyKey())}}
		}
		must(t, store.Commit(t.Context(), batch))
		snapshots = append(snapshots[max(0, len(snapshots)-5):], snapshot(t, store))
		for range 10 {
			state, key := snapshots[random.IntN(len(snapshots))], anyKey()
			_, want, err := storage.First(state, storage.KeySpan(key), storage.Ascending)
			must(t, err)
			if got, err := state.Get(key); err != nil || string(got) != string(want) {
				t.Fatalf("step %d: %s is %q, %v; want %q", step, key, got, err, want)
			}
		}
	}
}
