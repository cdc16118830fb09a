package pebblestore_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// commitUntilRefused runs eight committers, each until its first error. It returns the outcome of each key's commit.
func commitUntilRefused(t *testing.T, store *pebblestore.Store) map[string]error {
	t.Helper()
	var mu sync.Mutex
	answers := map[string]error{}
	var committers sync.WaitGroup
	for committer := range 8 {
		committers.Go(func() {
			var err error
			for n := 0; err == nil && n < 2000; n++ {
				key := fmt.Sprint("k", committer, "-", n)
				err = store.Commit(t.Context(), set(key, "v"))
				mu.Lock()
				answers[key] = err
				mu.Unlock()
			}
		})
	}
	committers.Wait()
	return answers
}

// When the write-ahead log fails, a commit is visible only if it was acknowledged, and every acknowledged commit is
// stored. The commits are small, because Pebble ends the process if a log fails just as it is being replaced.
func TestAFailedLogKeepsExactlyTheAcknowledgedCommits(t *testing.T) {
	for fault := int64(1); fault < 120; fault += 3 {
		disk := vfs.NewCrashableMem()
		var untilFault atomic.Int64
		failing := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			writes := op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpFileSyncData
			if !writes || !strings.HasSuffix(op.Path, ".log") {
				return nil
			}
			if remaining := untilFault.Add(-1); remaining == 0 {
				return errorfs.ErrInjected
			}
			return nil
		}))
		store, err := pebblestore.Open("store", pebblestore.Options{FS: failing, CacheBytes: 4 << 20})
		must(t, err)
		untilFault.Store(fault)
		answers := commitUntilRefused(t, store)
		shown, err := store.Snapshot(t.Context())
		must(t, err)
		crashed := disk.CrashClone(vfs.CrashCloneCfg{})
		kept := snapshot(t, open(t, "store", pebblestore.Options{FS: crashed, CacheBytes: 4 << 20}))

		failures := 0
		for key, answer := range answers {
			seen, err := shown.Get([]byte(key))
			must(t, err)
			stored, err := kept.Get([]byte(key))
			must(t, err)
			acknowledged, isSeen, isStored := answer == nil, seen != nil, stored != nil
			if isSeen != acknowledged || isStored != acknowledged && !errors.Is(answer, storage.ErrOutcomeUnknown) {
				t.Fatalf("fault %d: %s was answered %v; seen %v, stored %v", fault, key, answer, isSeen, isStored)
			}
			if !acknowledged {
				failures++
			}
		}
		if failures != 8 {
			t.Fatalf("fault %d stopped %d committers", fault, failures)
		}
	}
}

func TestPowerLossAmongSeveralCommitters(t *testing.T) {
	const each = 150
	disk := vfs.NewCrashableMem()
	store := open(t, "store", pebblestore.Options{FS: disk, CacheBytes: 4 << 20})
	var acknowledged [6]atomic.Int64
	type crash struct {
		disk         *vfs.MemFS
		acknowledged [len(acknowledged)]int64
	}
	var crashes []crash
	var committers sync.WaitGroup
	for committer := range acknowledged {
		committers.Go(func() {
			for n := range each {
				batch := set(fmt.Sprint(committer, "-", n), strings.Repeat("v", 1<<(n%17)))
				if err := store.Commit(t.Context(), batch); err != nil {
					t.Error(err)
				}
				acknowledged[committer].Add(1)
				if committer == 0 && n%10 == 0 {
					var now crash
					for i := range acknowledged {
						now.acknowledged[i] = acknowledged[i].Load()
					}
					now.disk = disk.CrashClone(vfs.CrashCloneCfg{})
					crashes = append(crashes, now)
				}
			}
		})
	}
	committers.Wait()
	for _, then := range crashes {
		after := snapshot(t, open(t, "store", pebblestore.Options{FS: then.disk, CacheBytes: 4 << 20}))
		for committer, count := range then.acknowledged {
			for n := range count {
				if value, err := after.Get(fmt.Append(nil, committer, "-", n)); value == nil {
					t.Fatalf("commit %d of committer %d is lost: %v", n, committer, err)
				}
			}
		}
	}
}
