package server

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
)

// startWithHTTP starts a server, and returns a function that gives the status and the body of a route.
func startWithHTTP(
	t *testing.T, open func(*slog.Logger) (storage.Engine, error),
) (s *Server, get func(path string) string) {
	t.Helper()
	s, err := start(Config{Address: "127.0.0.1:0", HTTPAddress: "127.0.0.1:0"}, open)
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Shutdown(context.Background()) }) // Shutdown fails if the disk has failed.
	return s, func(path string) string {
		response, err := http.Get("http://" + s.HTTPAddr().String() + path)
		require.NoError(t, err)
		defer func() { require.NoError(t, response.Body.Close()) }()
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return response.Status + ": " + string(body)
	}
}

// unreachableEngine is a storage engine that has no metrics, and that cannot be read while lost is set.
type unreachableEngine struct {
	storage.Engine
	lost atomic.Bool
}

func (r *unreachableEngine) Snapshot(ctx context.Context) (storage.Snapshot, error) {
	if r.lost.Load() {
		return nil, errors.New("out of reach")
	}
	return r.Engine.Snapshot(ctx)
}

func TestHealthReadsTheStoreAndItsMetricsAreOptional(t *testing.T) {
	engine := new(unreachableEngine)
	_, get := startWithHTTP(t, func(log *slog.Logger) (_ storage.Engine, err error) {
		engine.Engine, err = openOn(vfs.NewMem())(log)
		return engine, err
	})
	engine.lost.Store(true)
	require.Equal(t, "503 Service Unavailable: the store cannot be read\n", get("/healthz"))
	require.Contains(t, get("/metrics"), "meanwhile_commits_total")
	require.NotContains(t, get("/metrics"), "pebble")
	engine.lost.Store(false)
	require.Equal(t, "200 OK: ok\n", get("/healthz"))
}

func TestAStoreThatTakesNoWritesIsUnhealthy(t *testing.T) {
	var broken atomic.Bool
	s, get := startWithHTTP(t, openOn(errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if broken.Load() && strings.HasSuffix(op.Path, ".log") {
			return syscall.EIO
		}
		return nil
	}))))
	require.Equal(t, "200 OK: ok\n", get("/healthz"))
	broken.Store(true)
	_, err := connect(t, s).ExecContext(t.Context(), "CREATE DATABASE d")
	require.Error(t, err)
	require.Equal(t, "503 Service Unavailable: the store takes no writes\n", get("/healthz"))
	require.Contains(t, get("/metrics"), "meanwhile_pebble_disk_bytes")
}
