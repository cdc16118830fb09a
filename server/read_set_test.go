package server

import (
	"context"
	"database/sql"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/internal/historycheck"
	"github.com/meanwhiledb/meanwhile/storage"
)

// ignoringReadSets is a storage engine that stores every batch, whatever has changed.
type ignoringReadSets struct{ storage.Engine }

func (e ignoringReadSets) Commit(ctx context.Context, batch storage.Batch) error {
	batch.Premises = nil
	return e.Engine.Commit(ctx, batch)
}

// Isolation rests on the read set, and not on locks: without it, clients that do not wait break the promises, and the
// history checker notices.
func TestIsolationIsLostIfReadSetsAreIgnored(t *testing.T) {
	s, err := start(Config{Address: "127.0.0.1:0"}, func(log *slog.Logger) (storage.Engine, error) {
		data, err := openOn(vfs.NewMem())(log)
		return ignoringReadSets{data}, err
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Shutdown(context.Background())) })
	pool := connect(t, s)
	_, err = pool.ExecContext(t.Context(), "CREATE DATABASE d; USE d; "+historycheck.CreateTable)
	require.NoError(t, err)

	var connections [historycheck.ClientCount]*sql.Conn
	var settings [historycheck.ClientCount]historycheck.Settings
	for id := range connections {
		connections[id], err = pool.Conn(t.Context())
		require.NoError(t, err)
		t.Cleanup(func() { _ = connections[id].Close() })
		_, err = connections[id].ExecContext(t.Context(), "USE d")
		require.NoError(t, err)
		settings[id] = historycheck.Settings{SnapshotIsolation: true, Level: historycheck.RepeatableRead}
	}

	history, err := historycheck.Record(t.Context(), connections, settings, 200)
	require.NoError(t, err)
	legal, decided := history.IsLegal(time.Minute)
	require.True(t, decided)
	require.False(t, legal)
}
