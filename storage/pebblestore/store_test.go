package pebblestore_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, options pebblestore.Options) *pebblestore.Store {
	t.Helper()
	store, err := pebblestore.Open(dir, options)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

func snapshot(t *testing.T, store *pebblestore.Store) storage.Snapshot {
	t.Helper()
	taken, err := store.Snapshot(t.Context())
	must(t, err)
	t.Cleanup(taken.Release)
	return taken
}

func set(key, value string) storage.Batch {
	return storage.Batch{Writes: []storage.Write{{Key: []byte(key), Value: []byte(value)}}}
}

// withEachHistory runs a test where premises are judged by the log of keys, and where that is too short.
func withEachHistory(t *testing.T, test func(*testing.T, *pebblestore.Store)) {
	for _, size := range []int{0, 1} {
		t.Run(fmt.Sprint("history ", size), func(t *testing.T) {
			test(t, open(t, "store", pebblestore.Options{FS: vfs.NewMem(), HistoryBytes: size}))
		})
	}
}

func TestPremises(t *testing.T) {
	changes := []struct {
		name  string
		batch storage.Batch
		want  error
	}{
		{"before the span", set("a", "x"), nil},
		{"at its end", set("d", "x"), nil},
		{"at its start", set("b", "x"), storage.ErrConflict},
		{"a changed value", set("c", "x"), storage.ErrConflict},
		{"a deletion", storage.Batch{Writes: []storage.Write{{Key: []byte("c")}}}, storage.ErrConflict},
		{"a drop over it", storage.Batch{Drops: []storage.Span{{Start: []byte("a"), End: []byte("z")}}}, storage.ErrConflict},
		{"a drop beside it", storage.Batch{Drops: []storage.Span{{Start: []byte("a"), End: []byte("b")}}}, nil},
	}
	withEachHistory(t, func(t *testing.T, store *pebblestore.Store) {
		for _, change := range changes {
			must(t, store.Commit(t.Context(), set("c", "old")))
			batch := set("result", change.name)
			batch.Premises = []storage.Premise{{Snapshot: snapshot(t, store), Spans: []storage.Span{{Start: []byte("b"), End: []byte("d")}}}}
			must(t, store.Commit(t.Context(), change.batch))
			if err := store.Commit(t.Context(), batch); !errors.Is(err, change.want) {
				t.Errorf("%s: got %v, want %v", change.name, err, change.want)
			}
			result, err := snapshot(t, store).Get([]byte("result"))
			must(t, err)
			if written := string(result) == change.name; written != (change.want == nil) {
				t.Errorf("%s: written is %v", change.name, written)
			}
		}
	})
}

func TestRacingIncrementsAreAllCounted(t *testing.T) {
	const writers, each = 8, 50
	key := []byte("counter")
	withEachHistory(t, func(t *testing.T, store *pebblestore.Store) {
		must(t, store.Commit(t.Context(), set("counter", "0")))
		increment := func() error {
			before := snapshot(t, store)
			text, getErr := before.Get(key)
			count, err := strconv.Atoi(string(text))
			batch := set("counter", strconv.Itoa(count+1))
			batch.Premises = []storage.Premise{{Snapshot: before, Spans: []storage.Span{storage.KeySpan(key)}}}
			return errors.Join(getErr, err, store.Commit(t.Context(), batch))
		}
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				for done := 0; done < each; {
					if err := increment(); err == nil {
						done++
					} else if !errors.Is(err, storage.ErrConflict) {
						t.Error(err)
						return
					}
				}
			})
		}
		group.Wait()
		if got, err := snapshot(t, store).Get(key); err != nil || string(got) != strconv.Itoa(writers*each) {
			t.Fatalf("counted %s, %v", got, err)
		}
	})
}

func TestAcknowledgedCommitSurvivesPowerLoss(t *testing.T) {
	disk := vfs.NewCrashableMem()
	must(t, open(t, "store", pebblestore.Options{FS: disk}).Commit(t.Context(), set("k", "v")))
	after := open(t, "store", pebblestore.Options{FS: disk.CrashClone(vfs.CrashCloneCfg{})})
	if got, err := snapshot(t, after).Get([]byte("k")); err != nil || string(got) != "v" {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestRefusedFolders(t *testing.T) {
	inUse, newer, foreign := t.TempDir(), t.TempDir(), t.TempDir()
	open(t, inUse, pebblestore.Options{})
	must(t, os.WriteFile(filepath.Join(newer, "MEANWHILE"), []byte("Meanwhile store, format 99\n"), 0o600))
	must(t, os.WriteFile(filepath.Join(foreign, "notes.txt"), nil, 0o600))
	for dir, want := range map[string]string{inUse: "is in use: stop", newer: "has format 99", foreign: "holds other files"} {
		if _, err := pebblestore.Open(dir, pebblestore.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
