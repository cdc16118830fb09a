package pebblestore_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// Get remembers values, and Scan does not.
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

// Small commits are followed by zeros in the log and large ones are not, over several logs, new and recycled.
func TestPowerLossAmongCommitsOfAllSizes(t *testing.T) {
	disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 1))
	store := open(t, "store", pebblestore.Options{FS: disk, CacheBytes: 4 << 20})
	for count := 1; count <= 600; count++ {
		must(t, store.Commit(t.Context(), set(fmt.Sprintf("k%04d", count), strings.Repeat("v", 1<<random.IntN(17)))))
		if count%20 != 0 {
			continue
		}
		after := open(t, "store", pebblestore.Options{FS: disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: random}), CacheBytes: 4 << 20})
		found := 0
		must(t, storage.Each(snapshot(t, after), storage.PrefixSpan([]byte("k")), storage.Ascending, func(_, _ []byte) (bool, error) {
			found++
			return true, nil
		}))
		if found != count {
			t.Fatalf("%d of %d commits are left", found, count)
		}
	}
}
