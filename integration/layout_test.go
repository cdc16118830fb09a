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

// layers places every package of the module. A package may import only those on later lines, so packages that share a
// line do not import each other. Add a new package on the last line from which it can reach all that it imports.
var layers = [][]string{
	{"integration", "integration/peers"},
	under("integration/internal", "corrections", "corrections/stock", "networks"),

	{"examples/embedded", "examples/warehouse"},

	{"cmd/meanwhile", "cmd/internal/movedtypes", "cmd/internal/release"},
	under("cmd/meanwhile/internal", "audit", "demo", "load", "transfer"),
	under("cmd/meanwhile/internal", "backup", "client", "sheet"),
	under("cmd/meanwhile/internal", "terminal"),

	{"server"},
	under("server/internal", "session", "web"),
	under("server/internal", "ddl", "globals", "load", "locking", "namedlock", "safeupdate", "show"),
	under("server/internal", "access", "direct", "reply", "wire"),
	under("server/internal", "account", "syntax"),
	under("server/internal", "compat", "compat/executor", "compat/rewrite"),
	under("server/internal", "charset", "lex", "lookup", "sqltree"),

	{"sqlfuncs"},
	{"sqlfuncs/internal/tablefunc"},
	{"sqlfuncs/internal/dml"},
	{"sqlfuncs/internal/question"},
	{"sqlfuncs/internal/operator"},
	{"sqlfuncs/mend"},
	{"sqlfuncs/internal/datefunc"},
	{"sqlfuncs/internal/chrono"},
	{"sqlfuncs/internal/expr"},

	{"catalog"},
	under("catalog/internal", "ddl", "query"),
	under("catalog/internal", "txn"),
	under("catalog/internal", "invariants"),
	{"catalog/check", "catalog/internal/cluster", "catalog/internal/lock", "catalog/internal/sequence"},
	{"catalog/check/internal/audit", "catalog/internal/cluster/lease"},
	{"catalog/check/internal/witness"},
	{"catalog/internal/schema"},
	{"catalog/internal/codec", "catalog/timefact"},
	{"catalog/timepoint"},
	{"catalog/exactjson", "catalog/internal/unique", "catalog/sqlerr"},

	under("storage", "etcdstore", "etcdstore/etcdtest", "pebblestore", "storagetest"),
	under("storage/internal", "history", "recordfile"),
	{"storage", "storage/keycode"},

	under("tcsp", "datalog", "discrete", "periodic", "internal/experiments"),
	{"tcsp"},
	under("tcsp/internal", "pathcons", "pointorder", "search"),
	{"tcsp/internal/logic"},
	{"tcsp/granularity"},
	{"tcsp/ranges"},

	{"internal/historycheck"},
	under("internal", "budget", "fastpath", "hook", "indexscan", "notice", "rowlock", "rowsort", "threshold", "zone"),
}

func under(folder string, names ...string) (paths []string) {
	for _, name := range names {
		paths = append(paths, folder+"/"+name)
	}
	return paths
}

// forbiddenImports lists what the packages in a folder must not import, although the layers would allow it. Each entry
// is a part of an import path.
var forbiddenImports = map[string][]string{
	"server":                {"go-mysql-server/memory"},
	"sqlfuncs":              {"go-mysql-server/memory", "go-mysql-server/server", "pebble"},
	"catalog":               {"go-mysql-server/memory", "go-mysql-server/server", "pebble"},
	"catalog/internal/lock": {module},
	"storage":               {"dolthub", module + "tcsp"},
}

func TestImportsRunOneWay(t *testing.T) {
	t.Parallel()
	for importer, imports := range importsByPackage(t) {
		ownLayer := layerOf(importer)
		if !assert.NotEqual(t, -1, ownLayer, "%s has no place in the list of layers", importer) {
			continue
		}
		for _, path := range imports {
			if name, isOurs := strings.CutPrefix(path, module); isOurs {
				assert.Greater(t, layerOf(name), ownLayer, "%s imports %s, which is not below it", importer, name)
			}
		}
	}
}

func TestImportsAreNotForbidden(t *testing.T) {
	t.Parallel()
	for importer, imports := range importsByPackage(t) {
		for folder, forbidden := range forbiddenImports {
			if !isWithin(importer, folder) {
				continue
			}
			for _, part := range forbidden {
				assert.NotContains(t, strings.Join(imports, " "), part, importer)
			}
		}
	}
}

// A program that uses only the solver links no other module.
func TestImportsOfTheSolverAreStandard(t *testing.T) {
	t.Parallel()
	const threshold = "internal/threshold"
	belongs := func(path string) bool { return isWithin(path, "tcsp") || path == threshold }

	for importer, imports := range importsByPackage(t) {
		if !belongs(importer) {
			continue
		}
		for _, path := range imports {
			isStandard := !strings.Contains(path, ".")
			assert.True(t, isStandard || belongs(strings.TrimPrefix(path, module)), "%s imports %s", importer, path)
		}
	}
}

// layerOf returns the position in layers of a package, or -1.
func layerOf(name string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, name) })
}

func isWithin(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

// importsByPackage maps each package, named by its folder, to the full paths that it imports outside its tests.
func importsByPackage(t *testing.T) map[string][]string {
	t.Helper()
	const format = `{{.ImportPath}} {{join .Imports " "}}`
	list := exec.CommandContext(t.Context(), "go", "list", "-tags", "gms_pure_go", "-f", format, "../...")
	listing, err := list.Output()
	require.NoError(t, err)

	imports := map[string][]string{}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		imports[strings.TrimPrefix(paths[0], module)] = paths[1:]
	}
	require.NotEmpty(t, imports)
	return imports
}
