package pebblestore_test

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

// TestConformance runs with the default history, and with one so short that every read set is validated by comparing
// contents.
func TestConformance(t *testing.T) {
	for _, size := range []int{0, 1} {
		t.Run(fmt.Sprint("history ", size), func(t *testing.T) {
			storagetest.Run(t, func(t *testing.T) (a, b storage.Engine) {
				store := open(t, "store", pebblestore.Options{FS: vfs.NewMem(), HistoryBytes: size})
				return store, store
			})
		})
	}
}
