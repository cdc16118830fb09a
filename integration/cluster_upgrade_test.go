package integration

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

// copyOfFormat1 returns a folder with the store that the first release wrote.
func copyOfFormat1(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/stores/format1")))
	return dir
}

// contentsOfFormat1 returns a snapshot of that store, without upgrading it.
func contentsOfFormat1(t *testing.T) storage.Snapshot {
	t.Helper()
	store, err := pebblestore.Open(copyOfFormat1(t), pebblestore.Options{ReadOnly: true})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return storagetest.Snapshot(t, store)
}

// Verifying a store of format 1 changes no file. Starting a server on it upgrades it.
func TestOnlyAServerRaisesTheFormatOfAFolder(t *testing.T) {
	t.Parallel()
	dir := copyOfFormat1(t)
	before := filesIn(t, dir)
	require.Empty(t, problemsIn(t, dir))
	require.Equal(t, before, filesIn(t, dir))
	defer startInFolder(t, dir).stop(t)
	require.Regexp(t, "^Meanwhile store, format 2\n", string(filesIn(t, dir)["MEANWHILE"]))
}

// A backup that was sent in format 1 can be restored. A chunk of a format newer than ours is refused.
func TestABackupFromAServerOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	target, err := pebblestore.Open(dir, pebblestore.Options{})
	require.NoError(t, err)

	chunks := storage.Exporter{From: contentsOfFormat1(t), Rest: catalog.CopiedSpan()}
	for last := false; !last; {
		chunk, err := chunks.Next()
		require.NoError(t, err)
		chunk[0] = storage.FormatVersion + 1 // The first byte of a chunk is its format.
		_, err = storage.Import(t.Context(), target, chunk)
		require.ErrorIs(t, err, storage.ErrBadChunk)
		chunk[0] = 1
		last, err = storage.Import(t.Context(), target, chunk)
		require.NoError(t, err)
	}
	require.NoError(t, target.Close())

	require.Empty(t, problemsIn(t, dir))
	restored := startInFolder(t, dir)
	defer restored.stop(t)
	runScript(t, restored, "testdata/stores/check.slt", false)
}

// A store of format 1 in etcd is verified without a write, and is upgraded by the first server. The upgrade stops any
// server of format 1 that still runs.
func TestAStoreOfFormat1InEtcdOpensWhole(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	etcd := cluster.Client()
	put := func(key, value string) error {
		_, err := etcd.Put(t.Context(), "/meanwhile/"+key, value)
		return err
	}
	get := func(key string) *clientv3.GetResponse {
		response, err := etcd.Get(t.Context(), "/meanwhile/"+key)
		require.NoError(t, err)
		return response
	}

	require.NoError(t, put("format", "Meanwhile store, format 1"))
	require.NoError(t, put("head", string(append(make([]byte, 7), bytes.Repeat([]byte{9}, 17)...))))
	contents := contentsOfFormat1(t)
	err := storage.Each(contents, catalog.CopiedSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
		return true, put("data:"+string(key), string(value))
	})
	require.NoError(t, err)

	written := get("format").Header.Revision
	rows, err := server.Etcd{Endpoints: cluster.URLs()}.Verify(t.Context(), func(problem string) { t.Error(problem) })
	require.NoError(t, err)
	require.Positive(t, rows)
	require.Equal(t, written, get("format").Header.Revision, "verify writes nothing")

	upgraded := newInstanceOnEtcd(t, cluster.URLs()...)
	require.Equal(t, "Meanwhile store, format 2", string(get("format").Kvs[0].Value))
	require.Empty(t, get("head").Kvs, "a server of format 1 stops once it finds no head")
	runScript(t, upgraded, "testdata/stores/check.slt", false)
	require.Empty(t, upgraded.stopAndVerify(t))
}
