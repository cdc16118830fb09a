// Package storagetest checks that a storage engine keeps the invariants of package storage, and has helpers for the
// storage engines' own tests. It is not part of Meanwhile's Go API.
package storagetest

import (
	"errors"
	"fmt"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
)

// Run runs the conformance tests. open returns two handles on one new store. If the storage engine can be shared, they
// should act as two separate processes.
func Run(t *testing.T, open func(*testing.T) (a, b storage.Engine)) {
	for name, test := range map[string]func(*testing.T, storage.Engine, storage.Engine){
		"read sets":  testReadSets,
		"increments": testNoLostUpdates,
		"phantoms":   testNoPhantoms,
		"wide batch": testWideBatch,
		"model":      testAgainstModel,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := open(t)
			test(t, a, b)
		})
	}
}

// Snapshot takes a snapshot that is released when the test ends.
func Snapshot(t *testing.T, of storage.Engine) storage.Snapshot {
	t.Helper()
	taken, err := of.Snapshot(t.Context())
	require.NoError(t, err)
	t.Cleanup(taken.Release)
	return taken
}

// Get returns the latest value of a key.
func Get(t *testing.T, from storage.Engine, key string) string {
	t.Helper()
	value, err := Snapshot(t, from).Get([]byte(key))
	require.NoError(t, err)
	return string(value)
}

// Set returns a batch of one write.
func Set(key, value string) storage.Batch {
	return storage.Batch{Writes: []storage.Write{{Key: []byte(key), Value: []byte(value)}}}
}

func span(start, end string) storage.Span {
	return storage.Span{Start: []byte(start), End: []byte(end)}
}

// withReadSet makes a batch conditional on the spans being unchanged since the snapshot.
func withReadSet(batch storage.Batch, snapshot storage.Snapshot, spans ...storage.Span) storage.Batch {
	batch.Premises = append(batch.Premises, storage.Premise{Snapshot: snapshot, Spans: spans})
	return batch
}

// testReadSets checks which changes conflict with the read set [b, d).
func testReadSets(t *testing.T, a, b storage.Engine) {
	deletion := storage.Write{Key: []byte("c")}
	insertion := storage.Write{Key: []byte("cc"), Value: []byte("old")}
	for _, change := range []struct {
		name  string
		batch storage.Batch
		want  error
	}{
		{"before the span", Set("a", "x"), nil},
		{"at its end", Set("d", "x"), nil},
		{"at its start", Set("b", "x"), storage.ErrConflict},
		{"a changed value", Set("c", "x"), storage.ErrConflict},
		{"a deletion", storage.Batch{Writes: []storage.Write{deletion}}, storage.ErrConflict},
		{"one key for another", storage.Batch{Writes: []storage.Write{deletion, insertion}}, storage.ErrConflict},
		{"a drop over it", storage.Batch{Drops: []storage.Span{span("a", "z")}}, storage.ErrConflict},
		{"a drop beside it", storage.Batch{Drops: []storage.Span{span("a", "b")}}, nil},
	} {
		require.NoError(t, b.Commit(t.Context(), Set("c", "old")))
		before := Snapshot(t, a)
		require.NoError(t, b.Commit(t.Context(), change.batch))

		// A batch without writes must get the same answer.
		for _, batch := range []storage.Batch{Set("result", change.name), {}} {
			err := a.Commit(t.Context(), withReadSet(batch, before, span("b", "d")))
			assert.ErrorIs(t, err, change.want, change.name)
		}
		assert.Equal(t, change.want == nil, Get(t, b, "result") == change.name, change.name)
	}
}

// batchBuilder returns a writer's next batch, given the snapshot that it may read.
type batchBuilder func(writer int, before storage.Snapshot) (storage.Batch, error)

// commitConcurrently runs writers on both handles until each has committed a number of batches. A writer retries after
// a conflict.
func commitConcurrently(t *testing.T, a, b storage.Engine, writers, each int, next batchBuilder) {
	var group sync.WaitGroup
	for writer := range writers {
		store := []storage.Engine{a, b}[writer%2]
		try := func() error {
			before, err := store.Snapshot(t.Context())
			if err != nil {
				return err
			}
			defer before.Release()
			batch, err := next(writer, before)
			if err != nil {
				return err
			}
			return store.Commit(t.Context(), batch)
		}
		group.Go(func() {
			for done := 0; done < each; {
				err := try()
				if err == nil {
					done++
				} else if !errors.Is(err, storage.ErrConflict) {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
}

// testNoLostUpdates increments one counter from several writers.
func testNoLostUpdates(t *testing.T, a, b storage.Engine) {
	const writers, each = 8, 12
	require.NoError(t, a.Commit(t.Context(), Set("counter", "0")))
	commitConcurrently(t, a, b, writers, each, func(_ int, before storage.Snapshot) (storage.Batch, error) {
		text, getErr := before.Get([]byte("counter"))
		count, err := strconv.Atoi(string(text))
		increment := Set("counter", strconv.Itoa(count+1))
		return withReadSet(increment, before, storage.KeySpan([]byte("counter"))), errors.Join(getErr, err)
	})
	require.Equal(t, strconv.Itoa(writers*each), Get(t, b, "counter"))
}

// testNoPhantoms has each writer insert or delete its own key, as long as the span keeps between one and three keys.
// No two writers write the same key, so only the validation of the scanned span can keep that rule.
func testNoPhantoms(t *testing.T, a, b storage.Engine) {
	duty := span("duty", "dutz")
	require.NoError(t, a.Commit(t.Context(), Set("duty0", "")))
	commitConcurrently(t, a, b, 6, 12, func(writer int, before storage.Snapshot) (batch storage.Batch, err error) {
		present, own := 0, storage.Write{Key: fmt.Appendf(nil, "duty%d", writer), Value: []byte{}}
		err = storage.Each(before, duty, storage.Ascending, func(key, _ []byte) (bool, error) {
			present++
			if string(key) == string(own.Key) {
				own.Value = nil
			}
			return true, nil
		})
		if err == nil && (present < 1 || present > 3) {
			err = fmt.Errorf("%d are on duty", present)
		}
		if own.Value == nil && present > 1 || own.Value != nil && present < 3 {
			batch.Writes = []storage.Write{own}
		}
		return withReadSet(batch, before, duty), err
	})
}

// testWideBatch uses many more writes and spans than etcd takes in one list of operations, or returns in one page.
func testWideBatch(t *testing.T, a, b storage.Engine) {
	const count = 700
	var batch storage.Batch
	var spans []storage.Span
	want := model{}
	for i := range count {
		key := fmt.Sprintf("wide%06d", i*i)
		want[key] = strconv.Itoa(i)
		spans = append(spans, storage.KeySpan([]byte(key)))
	}
	batch.Writes = want.writes()
	empty := Snapshot(t, b)
	require.NoError(t, a.Commit(t.Context(), withReadSet(batch, Snapshot(t, a), spans...)))
	full := Snapshot(t, b)
	require.NoError(t, a.Commit(t.Context(), Set("wide000002", "between two spans")))
	dropAll := storage.Batch{Drops: []storage.Span{span("w", "x")}}
	require.NoError(t, b.Commit(t.Context(), withReadSet(dropAll, full, spans...)))
	require.ErrorIs(t, b.Commit(t.Context(), withReadSet(Set("k", "v"), full, spans[count-1])), storage.ErrConflict)
	for _, direction := range []storage.Direction{storage.Descending, storage.Ascending} {
		all := span("a", "z")
		require.Equal(t, want.scan(all, direction, count), scan(t, full, all, direction, count+1))
		require.Empty(t, scan(t, empty, all, direction, 1))
		require.Empty(t, scan(t, Snapshot(t, a), all, direction, 1))
	}
}
