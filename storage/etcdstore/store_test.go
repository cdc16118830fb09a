package etcdstore_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

func open(t *testing.T, options etcdstore.Options, urls ...string) *etcdstore.Store {
	t.Helper()
	options.Endpoints = urls
	store, err := etcdstore.Open(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

func optionsFor(cluster *etcdtest.Cluster) etcdstore.Options {
	return etcdstore.Options{Access: etcdstore.Access{Endpoints: cluster.URLs()}}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	for name, options := range map[string]etcdstore.Options{
		"defaults": {}, "short log": {LogLength: 1}, "little memory": {CacheBytes: 8 << 10, HistoryBytes: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			storagetest.Run(t, func(t *testing.T) (a, b storage.Engine) {
				own := options
				own.Prefix = t.Name()
				return open(t, own, cluster.URLs()...), open(t, own, cluster.URLs()...)
			})
		})
	}
}

func TestRefusedPrefixes(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	existing := map[string]string{
		"newer/format": "Meanwhile store, format 99", "foreign/data:x": "", "odd/format": "A4",
	}
	for key, value := range existing {
		_, err := cluster.Client().Put(t.Context(), key, value)
		require.NoError(t, err)
	}
	refusals := map[string]string{"newer": "has format 99", "foreign": "holds other keys", "odd": "holds other keys"}
	for prefix, want := range refusals {
		options := optionsFor(cluster)
		options.Prefix = prefix
		_, err := etcdstore.Open(t.Context(), options)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, etcdstore.Fill(t.Context(), options, nil), "choose an unused prefix")
	}
	_, err := etcdstore.Open(t.Context(), etcdstore.Options{Access: optionsFor(cluster).Access, MustExist: true})
	require.ErrorContains(t, err, "there is no store in /meanwhile/")
}

func TestStoresUnderNestedPrefixesAreApart(t *testing.T) {
	t.Parallel()
	cluster, stores := etcdtest.Start(t, 1), map[string]*etcdstore.Store{}
	everything := storage.Span{Start: []byte{0}, End: []byte{0xff}}
	for _, prefix := range []string{"/a", "/ab", "/a/data", "/a/log", "/a/head", "/"} {
		options := etcdstore.Options{Access: etcdstore.Access{Prefix: prefix}, CacheBytes: 1}
		stores[prefix] = open(t, options, cluster.URLs()...)
		require.NoError(t, stores[prefix].Commit(t.Context(), storagetest.Set("k", prefix)))
	}
	for prefix, store := range stores {
		var values []string
		collect := func(_, value []byte) (bool, error) {
			values = append(values, string(value))
			return true, nil
		}
		require.NoError(t, storage.Each(storagetest.Snapshot(t, store), everything, storage.Ascending, collect))
		require.Equal(t, []string{prefix}, values)
		require.NoError(t, store.Commit(t.Context(), storage.Batch{Drops: []storage.Span{everything}}))
	}
	for _, prefix := range []string{"/a/data:", "/a/log:0/b"} {
		options := optionsFor(cluster)
		options.Prefix = prefix
		_, err := etcdstore.Open(t.Context(), options)
		require.ErrorContains(t, err, "among the keys of another store")
	}
}

func TestAnUnfinishedCopyIsNotOpenedButReplaced(t *testing.T) {
	t.Parallel()
	options := optionsFor(etcdtest.Start(t, 1))
	err := etcdstore.Fill(t.Context(), options, func(first storage.Shared) error {
		require.NoError(t, first.Commit(t.Context(), storagetest.Set("first", "1")))
		_, err := etcdstore.Open(t.Context(), options)
		require.ErrorContains(t, err, "has not finished")
		return etcdstore.Fill(t.Context(), options, func(second storage.Shared) error {
			return second.Commit(t.Context(), storagetest.Set("second", "2"))
		})
	})
	require.ErrorContains(t, err, "replaced")
	store := open(t, options, options.Endpoints...)
	require.Equal(t, "2", storagetest.Get(t, store, "first")+storagetest.Get(t, store, "second"))
}

func TestARecreatedStoreIsNotWritten(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	old := open(t, etcdstore.Options{}, cluster.URLs()...)
	require.NoError(t, old.Commit(t.Context(), storagetest.Set("k", "old")))
	_, err := cluster.Client().Delete(t.Context(), etcdstore.DefaultPrefix, clientv3.WithPrefix())
	require.NoError(t, err)
	made := open(t, etcdstore.Options{}, cluster.URLs()...)
	for range 2 {
		require.NoError(t, made.Commit(t.Context(), storagetest.Set("k", "new")))
	}
	require.ErrorContains(t, old.Commit(t.Context(), storagetest.Set("k", "lost")), "start this server again")
	_, err = old.Snapshot(t.Context())
	require.ErrorContains(t, err, "start this server again")
	require.Equal(t, "new", storagetest.Get(t, made, "k"))
}

func TestLimitsThatAreTooLowAreNamedAtOnce(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--max-txn-ops=127", "--max-request-bytes=1000000"} {
		_, err := etcdstore.Open(t.Context(), optionsFor(etcdtest.Start(t, 1, flag)))
		require.ErrorContains(t, err, strings.Split(flag, "=")[0])
	}
}

func TestOnlyEtcdLimitsTheSizeOfACommit(t *testing.T) {
	t.Parallel()
	store := open(t, etcdstore.Options{}, etcdtest.Start(t, 1, "--max-request-bytes=4194304").URLs()...)
	require.NoError(t, store.Commit(t.Context(), storagetest.Set("k", strings.Repeat("a", 4_000_000))))
	// The first is refused by etcd, and the second already by its gRPC.
	for _, size := range []int{4_300_000, 9_000_000} {
		err := store.Commit(t.Context(), storagetest.Set("k", strings.Repeat("b", size)))
		require.ErrorIs(t, err, storage.ErrTooLarge)
		require.ErrorContains(t, err, "--max-request-bytes")
	}
	require.Len(t, storagetest.Get(t, store, "k"), 4_000_000)
}

func TestReadingACompactedSnapshotFails(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	store := open(t, etcdstore.Options{}, cluster.URLs()...)
	old := storagetest.Snapshot(t, store)
	require.NoError(t, store.Commit(t.Context(), storagetest.Set("k", "v")))
	// The store is idle while another user of etcd moves on.
	_, err := cluster.Client().Put(t.Context(), "elsewhere", "")
	require.NoError(t, err)
	cluster.Compact()
	_, err = old.Get([]byte("k"))
	require.ErrorIs(t, err, storage.ErrSnapshotGone)
	require.ErrorContains(t, err, "--auto-compaction-retention")
	require.Empty(t, storagetest.Get(t, store, "never read"))

	batch := storagetest.Set("l", "w")
	batch.Premises = []storage.Premise{{Snapshot: old, Spans: []storage.Span{storage.KeySpan([]byte("k"))}}}
	require.ErrorIs(t, store.Commit(t.Context(), batch), storage.ErrConflict)
}

func TestAProcessThatWasIdleFollowsTheLogPageByPage(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	idle, busy := open(t, etcdstore.Options{}, cluster.URLs()...), open(t, etcdstore.Options{}, cluster.URLs()...)
	before := storagetest.Snapshot(t, idle)
	for i := range 600 {
		require.NoError(t, busy.Commit(t.Context(), storagetest.Set("k", strconv.Itoa(i))))
	}
	// After the compaction the old snapshot cannot be read, so only the log can validate its read set.
	cluster.Compact()
	require.NoError(t, <-commitInBackground(t, idle, before, "untouched"))
	require.Equal(t, "599", storagetest.Get(t, idle, "k"))
}

// etcd applies the transaction that takes it over its quota, but answers with the same error as for those it refuses.
func TestAFullStoreRefusesOnlyWhatItDidNotApply(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1, "--quota-backend-bytes=2000000", "--backend-batch-limit=1")
	store := open(t, etcdstore.Options{}, cluster.URLs()...)
	errs := make([]error, 20)
	for i := 0; i < len(errs); i += 2 {
		done := make(chan struct{})
		commit := func(i int) {
			errs[i] = store.Commit(t.Context(), storagetest.Set(string(rune('a'+i)), strings.Repeat("v", 200_000)))
		}
		go func() { commit(i); close(done) }()
		commit(i + 1)
		<-done
	}
	require.ErrorContains(t, errors.Join(errs...), "--quota-backend-bytes")
	other := open(t, etcdstore.Options{}, cluster.URLs()...)
	for i, err := range errs {
		require.True(t, err == nil || errors.Is(err, storage.ErrFull), err)
		require.Equal(t, err == nil, storagetest.Get(t, other, string(rune('a'+i))) != "", i)
	}

	require.ErrorIs(t, store.WriteFailure(), storage.ErrFull)
	require.ErrorIs(t, other.WriteFailure(), storage.ErrFull)

	cluster.Members[0].Kill()
	cluster.Members[0].Start("--quota-backend-bytes=20000000")
	cluster.Leader()
	_, err := cluster.Client().AlarmDisarm(t.Context(), &clientv3.AlarmMember{})
	require.NoError(t, err)
	require.NoError(t, store.WriteFailure())
	require.NoError(t, store.Commit(t.Context(), storagetest.Set("k", "v")))
}
