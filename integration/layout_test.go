package integration

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/meanwhiledb/meanwhile/"

// layers import only those after them.
var layers = []string{"integration", "examples", "cmd", "server", "sqlfuncs", "catalog", "storage", "tcsp", "internal"}

// strangers lists what each layer must not import, by a part of its path.
var strangers = map[string][]string{
	"server":   {"go-mysql-server/memory"},
	"sqlfuncs": {"go-mysql-server/memory", "go-mysql-server/server", "pebble"},
	"catalog":  {"go-mysql-server/memory", "go-mysql-server/server", "pebble"},
	"storage":  {"dolthub", module + "tcsp"},
	"tcsp":     {"."},
}

func TestImportsRunOneWay(t *testing.T) {
	t.Parallel()
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-tags", "gms_pure_go", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../...").Output()
	require.NoError(t, err)
	layerOf := func(path string) string { return strings.Split(strings.TrimPrefix(path, module), "/")[0] }
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		own := layerOf(paths[0])
		require.Contains(t, layers, own)
		for _, imported := range paths[1:] {
			if strings.HasPrefix(imported, module) && layerOf(imported) == own {
				continue
			} else if strings.HasPrefix(imported, module) {
				assert.Greater(t, slices.Index(layers, layerOf(imported)), slices.Index(layers, own), "%s imports %s", paths[0], imported)
			}
			if imported == module+"internal/threshold" {
				continue // It imports only the standard library.
			}
			for _, stranger := range strangers[own] {
				assert.NotContains(t, imported, stranger, paths[0])
			}
		}
	}
}
