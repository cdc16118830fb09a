package pebblestore

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
)

func TestAScanOverDeletedKeysHasThemCompacted(t *testing.T) {
	store, err := Open("store", Options{FS: vfs.NewMem()})
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()
	last := 0
	// replaceAndScan repeatedly deletes the only key and inserts the next. It then scans for the key that is left, and
	// returns the number of compactions so far.
	replaceAndScan := func(times int) int64 {
		for range times {
			writes := []storage.Write{
				{Key: fmt.Appendf(nil, "k%05d", last)},
				{Key: fmt.Appendf(nil, "k%05d", last+1), Value: []byte{1}},
			}
			require.NoError(t, store.Commit(t.Context(), storage.Batch{Writes: writes}))
			last++
		}
		snapshot, err := store.Snapshot(t.Context())
		require.NoError(t, err)
		defer snapshot.Release()
		key, _, err := storage.First(snapshot, storage.PrefixSpan([]byte("k")), storage.Ascending)
		require.NoError(t, err)
		require.Equal(t, fmt.Sprintf("k%05d", last), string(key))
		store.tombstones.running.Wait()
		return store.db.Metrics().Compact.Count
	}
	require.Zero(t, replaceAndScan(maxSkippedTombstones/4))
	require.Positive(t, replaceAndScan(maxSkippedTombstones))
}
