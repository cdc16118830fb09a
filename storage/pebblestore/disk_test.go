package pebblestore

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

const patience, poll = time.Minute, 5 * time.Millisecond

// withFullDisk wraps a file system so that creating or writing a file fails with ENOSPC whenever full returns true.
func withFullDisk(files vfs.FS, full func(path string) bool) vfs.FS {
	return errorfs.Wrap(files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if (op.Kind == errorfs.OpCreate || op.Kind == errorfs.OpFileWrite) && full(op.Path) {
			return syscall.ENOSPC
		}
		return nil
	}))
}

func TestAReadOnlyStoreOpensOnAReadOnlyMount(t *testing.T) {
	t.Parallel()
	crashed, closed := smallStore(t)
	for _, start := range []image{crashed, closed, crashed.with(labelFile, "Meanwhile store, format 1\n")} {
		mount := errorfs.Wrap(start.without(lockFile).disk(t), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFileClose {
				t.Errorf("operation %d on %s", op.Kind, op.Path)
				return syscall.EROFS
			}
			return nil
		}))
		store, err := Open(testDir, Options{FS: mount, ReadOnly: true})
		require.NoError(t, err)
		count, err := countKeys(t, store, everything)
		require.NoError(t, err)
		require.Equal(t, smallStoreKeys, count)
		require.ErrorIs(t, store.Commit(t.Context(), storagetest.Set("k", "k")), storage.ErrReadOnly)
		require.NoError(t, store.Close())
	}
}

func TestAStartOnAFullDiskFailsAndLosesNothing(t *testing.T) {
	t.Parallel()
	_, closed := smallStore(t)
	for room, opened := int64(0), false; !opened; room++ {
		var writes atomic.Int64
		files := closed.disk(t)
		full := func(string) bool { return writes.Add(1) > room }
		store, err := Open(testDir, Options{FS: withFullDisk(files, full)})
		opened = err == nil
		if opened {
			writes.Store(math.MinInt64) // There is room to close it.
			require.NoError(t, store.Close())
		} else {
			require.ErrorContains(t, err, "its disk is full: free some space", room)
		}
		store = openSmall(t, files)
		count, err := countKeys(t, store, everything)
		require.NoError(t, errors.Join(err, store.Close()))
		require.Equal(t, smallStoreKeys, count, room)
	}
}

func TestCommitsAreRefusedOnlyWhileFlushesFindNoRoom(t *testing.T) {
	t.Parallel()
	var full atomic.Bool
	store := openSmall(t, withFullDisk(vfs.NewMem(), func(path string) bool {
		return full.Load() && strings.HasSuffix(path, tableSuffix)
	}))
	defer func() { require.NoError(t, store.Close()) }()
	commit := func() error { return store.Commit(t.Context(), storagetest.Set("k", "k")) }
	require.NoError(t, commit())
	full.Store(true)
	_, err := store.db.AsyncFlush()
	require.NoError(t, err)
	require.Eventually(t, func() bool { return errors.Is(commit(), storage.ErrFull) }, patience, poll)
	full.Store(false)
	require.Eventually(t, func() bool { return commit() == nil }, patience, poll)
	require.NoError(t, store.WriteFailure())
}

func TestADropFreesTheDiskOnceNobodyCanReadIt(t *testing.T) {
	t.Parallel()
	const size = 4 << 20
	store := openSmall(t, vfs.NewMem())
	defer func() { require.NoError(t, store.Close()) }()
	fill(t, store, "dropped", size)
	fill(t, store, "kept", size/32)
	reader, err := store.Snapshot(t.Context())
	require.NoError(t, err)
	dropped := storage.PrefixSpan([]byte("dropped"))
	require.NoError(t, store.Commit(t.Context(), storage.Batch{Drops: []storage.Span{dropped}}))
	time.Sleep(2 * reclaimDelay)
	value, err := reader.Get(fmt.Appendf(nil, "dropped%05d", 7))
	require.NoError(t, err)
	require.NotNil(t, value)
	reader.Release()
	require.Eventually(t, func() bool { return store.folder.size() < size/8 }, patience, poll)
	count, err := countKeys(t, store, everything)
	require.NoError(t, err)
	require.Equal(t, size/32>>12, count)
}
