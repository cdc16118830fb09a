package integration

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// The SQL in docs/format.md stores exactly the keys and values that the page lists.
func TestTheManualsBytes(t *testing.T) {
	t.Parallel()
	page := manualPages(t)["docs/format.md"]
	server := newInstance(t)
	examples, err := examplesIn(page)
	require.NoError(t, err)
	c := server.connect(t)
	for _, e := range examples {
		c.must(e.statement)
	}
	server.stop(t)

	var shown, stored []string
	for _, line := range regexp.MustCompile(`(?m)^(02 [0-9a-f ]+=[0-9a-f ]+)$`).FindAllString(page, -1) {
		shown = append(shown, strings.ReplaceAll(line, " ", ""))
	}

	store, err := pebblestore.Open(server.config.DataDir, pebblestore.Options{})
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()
	snapshot, err := store.Snapshot(context.Background())
	require.NoError(t, err)
	defer snapshot.Release()
	allSpaces := storage.PrefixSpan([]byte{2})
	require.NoError(t, storage.Each(snapshot, allSpaces, storage.Ascending, func(key, value []byte) (bool, error) {
		if isDescriptor := value[0] == '{'; !isDescriptor {
			stored = append(stored, fmt.Sprintf("%x=%x", key, value))
		}
		return true, nil
	}))
	require.Equal(t, shown, stored)
}
