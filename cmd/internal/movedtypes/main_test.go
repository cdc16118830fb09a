package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	typeFinding     = "- ./api.Mark: changed from Mark to example.com/m/internal/txn.Mark\n"
	functionFinding = "- ./api.Undo: changed from func(Mark) to func(Mark)\n"
	removalFinding  = "- ./api.Redo: removed\n"

	mark = "type Mark struct{ Depth int }; func (Mark) Next(steps int) *Mark { return nil }"
	undo = "func Undo(Mark) {}"
)

// writeModule returns the folder of a new module with the packages api and txn.
func writeModule(t *testing.T, api, txn string) string {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "m")
	require.NoError(t, os.CopyFS(folder, fstest.MapFS{
		"go.mod":              {Data: []byte("module example.com/m\ngo 1.24\n")},
		"api/api.go":          {Data: []byte("package api; " + api)},
		"internal/txn/txn.go": {Data: []byte("package txn; " + txn)},
	}))
	return folder
}

// reportAfterMove returns what is left of apidiff's report once Mark has moved to package txn.
func reportAfterMove(t *testing.T, newMark, newUndo, report string) string {
	t.Helper()
	const alias = `import "example.com/m/internal/txn"; type Mark = txn.Mark; `
	before, after := writeModule(t, mark+"; "+undo, ""), writeModule(t, alias+newUndo, newMark)

	var remaining strings.Builder
	require.NoError(t, run(before, after, strings.NewReader(report), &remaining))
	return remaining.String()
}

func TestOnlyTheFindingsOfAHarmlessMoveAreCleared(t *testing.T) {
	t.Parallel()
	extended := strings.NewReplacer("Depth int", "Depth, Width int", "steps", "count").Replace(mark)
	assert.Equal(t, removalFinding, reportAfterMove(t, extended, undo, typeFinding+removalFinding+functionFinding))
}

func TestAChangedFunctionIsStillReported(t *testing.T) {
	t.Parallel()
	assert.Contains(t, reportAfterMove(t, mark, "func Undo(*Mark) {}", functionFinding), functionFinding)
}

func TestWhatAMovedTypeLosesIsReported(t *testing.T) {
	t.Parallel()
	for _, change := range []struct{ from, to, lost string }{
		{"Depth int", "depth int", "field Depth int"},
		{"Depth int", "Depth int64", "field Depth int"},
		{"Depth int", "Depth int; rest []int", "comparable"},
		{"struct{ Depth int }", "struct{ inner }; type inner struct{ Depth int }", "field Depth in a composite"},
		{"Next", "Advance", "method Next func(int)"},
		{"steps int", "steps uint", "method Next func(int)"},
		{"func (Mark)", "func (*Mark)", "method Next on a value"},
	} {
		changed := strings.Replace(mark, change.from, change.to, 1)
		assert.Contains(t, reportAfterMove(t, changed, undo, typeFinding), "lost: "+change.lost, changed)
	}
}
