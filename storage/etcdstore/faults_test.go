package etcdstore_test

import (
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

// commitInBackground starts to write a key, on the condition that nobody else has written it since a snapshot.
func commitInBackground(t *testing.T, store storage.Engine, before storage.Snapshot, key string) <-chan error {
	batch, outcome := storagetest.Set(key, "mine"), make(chan error, 1)
	batch.Premises = []storage.Premise{{Snapshot: before, Spans: []storage.Span{storage.KeySpan([]byte(key))}}}
	go func() { outcome <- store.Commit(t.Context(), batch) }()
	return outcome
}

func TestACommitWhoseAnswerIsLostIsLookedUp(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	link, options := cluster.Members[0].Link(), etcdstore.Options{LogLength: 3}
	store, other := open(t, options, link.URL), open(t, options, cluster.URLs()...)
	// With enough later commits, its entry has been trimmed from the log by the time that it is looked up.
	for _, later := range []int{0, 1, 3, 20} {
		key, before := strconv.Itoa(later), storagetest.Snapshot(t, store)
		link.Answers.Lock()
		outcome, want := commitInBackground(t, store, before, key), "mine"
		for storagetest.Get(t, other, key) == "" {
			time.Sleep(time.Millisecond)
		}
		for range later {
			want = "theirs"
			require.NoError(t, other.Commit(t.Context(), storagetest.Set(key, want)))
		}
		link.Cut()
		link.Answers.Unlock()
		require.NoError(t, <-outcome)
		require.Equal(t, want, storagetest.Get(t, store, key))
		require.Equal(t, before.Version()+1+uint64(later), storagetest.Snapshot(t, other).Version())
	}
}

func TestADelayedCommitIsNotAppliedAfterItsRefusal(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	links := []*etcdtest.Link{cluster.Members[0].Link(), cluster.Members[0].Link()}
	store := open(t, etcdstore.Options{}, links[0].URL, links[1].URL)
	other := open(t, etcdstore.Options{}, cluster.URLs()...)
	for i, slow := range links {
		key, before, quick := strconv.Itoa(i), storagetest.Snapshot(t, store), links[1-i]
		slow.Requests.Lock()
		quick.Requests.Lock()
		outcome := commitInBackground(t, store, before, key)
		time.Sleep(600 * time.Millisecond) // Both links now hold a copy.
		require.NoError(t, other.Commit(t.Context(), storagetest.Set(key, "theirs")))
		quick.Requests.Unlock()
		require.ErrorIs(t, <-outcome, storage.ErrConflict)
		// The key is absent again, as the delayed copy expects.
		require.NoError(t, other.Commit(t.Context(), storage.Batch{Writes: []storage.Write{{Key: []byte(key)}}}))
		slow.Requests.Unlock()
		time.Sleep(100 * time.Millisecond)
		require.Empty(t, storagetest.Get(t, other, key))
	}
}

func TestAFullStoreThatAnswersLateStillRefuses(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1, "--quota-backend-bytes=2000000", "--backend-batch-limit=1")
	link := cluster.Members[0].Link()
	store := open(t, etcdstore.Options{}, link.URL)
	var err error
	for i := 0; i < 100 && err == nil; i++ {
		err = store.Commit(t.Context(), storagetest.Set("k", strings.Repeat("v", 200_000)))
	}
	require.ErrorIs(t, err, storage.ErrFull)
	before := storagetest.Snapshot(t, store)
	link.Answers.Lock()
	outcome := commitInBackground(t, store, before, "late")
	time.Sleep(600 * time.Millisecond) // It has been sent again.
	link.Answers.Unlock()
	require.ErrorIs(t, <-outcome, storage.ErrFull)
}

func TestWithoutAQuorumNothingIsGuessed(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 3, "--heartbeat-interval=30", "--election-timeout=300")
	store := open(t, etcdstore.Options{}, cluster.URLs()...)
	before, leader := storagetest.Snapshot(t, store), cluster.Leader()
	followers := []*etcdtest.Member{}
	for _, m := range cluster.Members {
		if m != leader {
			m.Kill()
			followers = append(followers, m)
		}
	}
	inFlight := commitInBackground(t, store, before, "in flight")
	_, err := store.Snapshot(t.Context())
	require.ErrorIs(t, err, storage.ErrUnavailable)
	require.ErrorContains(t, err, "no quorum")
	queued := commitInBackground(t, store, before, "queued")
	require.ErrorIs(t, <-inFlight, storage.ErrOutcomeUnknown)
	require.ErrorIs(t, <-queued, storage.ErrUnavailable)

	followers[0].Start()
	commits := func() bool { return store.Commit(t.Context(), storagetest.Set("after", "v")) == nil }
	require.Eventually(t, commits, time.Minute, time.Millisecond)
	require.Empty(t, storagetest.Get(t, store, "queued"))
}

func TestAFarProcessIsNotStarvedByANearOne(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1)
	link := cluster.Members[0].Link()
	far, near := open(t, etcdstore.Options{}, link.URL), open(t, etcdstore.Options{}, cluster.URLs()...)
	var done atomic.Bool
	var busy sync.WaitGroup
	defer busy.Wait()
	defer done.Store(true)
	for range 4 {
		busy.Go(func() {
			for !done.Load() && assert.NoError(t, near.Commit(t.Context(), storagetest.Set("near", "v"))) {
				continue
			}
		})
	}
	link.Delay.Store(int64(20 * time.Millisecond))
	for i := range 5 {
		select {
		case err := <-commitInBackground(t, far, storagetest.Snapshot(t, far), strconv.Itoa(i)):
			require.NoError(t, err)
		case <-time.After(time.Minute):
			t.Fatal("the far process never commits")
		}
	}
}
