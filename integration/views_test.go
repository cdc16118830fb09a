package integration

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

// A store of format 1 may hold views that refer to each other. Reading them gives an error, and they can be dropped.
func TestCyclesOfViewsInFormat1AreRefusedUntilDropped(t *testing.T) {
	t.Parallel()
	old := &instance{config: server.Config{DataDir: t.TempDir(), Address: "127.0.0.1:0"}}
	require.NoError(t, os.CopyFS(old.config.DataDir, os.DirFS("testdata/stores/format1-views")))
	old.start(t)
	defer old.stop(t)
	runScript(t, old, "testdata/stores/views-check.slt", false)
}
