package pebblestore_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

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

func TestAcknowledgedCommitSurvivesPowerLoss(t *testing.T) {
	disk := vfs.NewCrashableMem()
	must(t, open(t, "store", pebblestore.Options{FS: disk}).Commit(t.Context(), set("k", "v")))
	after := open(t, "store", pebblestore.Options{FS: disk.CrashClone(vfs.CrashCloneCfg{})})
	if got, err := snapshot(t, after).Get([]byte("k")); err != nil || string(got) != "v" {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestAnInterruptedCreationIsBegunAgain(t *testing.T) {
	disk := vfs.NewCrashableMem()
	failManifest := errorfs.InjectorFunc(func(op errorfs.Op) error {
		if strings.Contains(op.Path, "MANIFEST") {
			return syscall.ENOSPC
		}
		return nil
	})
	if _, err := pebblestore.Open("store", pebblestore.Options{FS: errorfs.Wrap(disk, failManifest)}); err == nil {
		t.Fatal("the store was created without a manifest")
	}

	// A loss of power may keep the marker of a manifest, and not the manifest.
	marker, err := disk.Create("store/marker.manifest.000001.MANIFEST-000001", vfs.WriteCategoryUnspecified)
	must(t, err)
	must(t, marker.Close())
	must(t, open(t, "store", pebblestore.Options{FS: disk}).Commit(t.Context(), set("k", "v")))
}

func TestRefusedFolders(t *testing.T) {
	inUse, newer, foreign := t.TempDir(), t.TempDir(), t.TempDir()
	open(t, inUse, pebblestore.Options{})
	must(t, os.WriteFile(filepath.Join(newer, "MEANWHILE"), []byte("Meanwhile store, format 99\n"), 0o600))
	must(t, os.WriteFile(filepath.Join(foreign, "notes.txt"), nil, 0o600))
	refusals := map[string]string{inUse: "is in use: stop", newer: "has format 99", foreign: "holds other files"}
	for dir, want := range refusals {
		if _, err := pebblestore.Open(dir, pebblestore.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
