package corrections

import (
	"context"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

// correctionFolders hold nothing but corrections, so the list must name every source file in them.
var correctionFolders = []string{"sqlfuncs/mend", "server/internal/compat"}

// supportFiles are the exceptions: they correct nothing themselves.
var supportFiles = []string{
	"sqlfuncs/mend/doc.go",
	"sqlfuncs/mend/functions.go", // It maps functions and operators to their corrections.
	"sqlfuncs/mend/types.go",     // It classifies types.
	"server/internal/compat/doc.go",
	"server/internal/compat/rewrite/doc.go",
	"server/internal/compat/executor/executor.go", // It maps plan nodes to their corrections.
}

func TestMeanwhileGivesTheRightResults(t *testing.T) {
	entries, err := List()
	require.NoError(t, err)
	running, err := server.Start(server.Config{
		DataDir: t.TempDir(),
		Address: "127.0.0.1:0",
		Logger:  slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	})
	require.NoError(t, err)
	defer func() {
		ctx, cancel := context.WithTimeout(t.Context(), Patience)
		defer cancel()
		require.NoError(t, running.Shutdown(ctx))
	}()

	for _, entry := range entries {
		t.Run(entry.Name, func(t *testing.T) {
			result, err := entry.Run(t.Context(), running.Addr().String(), Patience)
			require.NoError(t, err)
			if !result.Matches(entry.Ours) {
				t.Errorf("The correction in %s does not work.\nlisted: %s\ngot: %s", entry.Files[0], entry.Ours, result)
			}
		})
	}
}

func TestListAndFilesAgree(t *testing.T) {
	entries, err := List()
	require.NoError(t, err)
	repository := os.DirFS("../../..")

	listed := slices.Clone(supportFiles)
	for _, entry := range entries {
		listed = append(listed, entry.Files...)
	}
	for _, file := range listed {
		_, err := fs.Stat(repository, file)
		assert.NoError(t, err, "The list names a file that does not exist.")
	}

	requireListed := func(path string, _ fs.DirEntry, err error) error {
		isSource := strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go")
		if isSource && !slices.Contains(listed, path) {
			t.Errorf("No entry of list.txt names %s.", path)
		}
		return err
	}
	for _, folder := range correctionFolders {
		assert.NoError(t, fs.WalkDir(repository, folder, requireListed))
	}
}
