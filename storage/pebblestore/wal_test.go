package pebblestore_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// The write-ahead log has zeros after small commits and none after large ones. Both kinds must survive a power cut, in
// new logs and in recycled ones.
func TestPowerLossAmongCommitsOfAllSizes(t *testing.T) {
	disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 1))
	store := open(t, "store", pebblestore.Options{FS: disk, CacheBytes: 4 << 20})
	for count := 1; count <= 600; count++ {
		must(t, store.Commit(t.Context(), set(fmt.Sprintf("k%04d", count), strings.Repeat("v", 1<<random.IntN(17)))))
		if count%20 != 0 {
			continue
		}

		crashed := disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: random})
		after := snapshot(t, open(t, "store", pebblestore.Options{FS: crashed, CacheBytes: 4 << 20}))
		found := 0
		countKey := func(_, _ []byte) (bool, error) {
			found++
			return true, nil
		}
		must(t, storage.Each(after, storage.PrefixSpan([]byte("k")), storage.Ascending, countKey))
		if found != count {
			t.Fatalf("%d of %d commits are left", found, count)
		}
	}
}
