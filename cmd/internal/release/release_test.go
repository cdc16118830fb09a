package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests build no binary. .ci/check-release builds and runs a real archive.

func TestBothKindsOfArchiveKeepModesAndContents(t *testing.T) {
	entries := []entry{{"docs/a.md", regularMode, []byte("text")}, {"meanwhile", executableMode, []byte{0, 1}}}
	var zipped, tarred bytes.Buffer
	require.NoError(t, writeZip(&zipped, "top", entries))
	require.NoError(t, writeTar(&tarred, "top", entries))
	unzipped, err := zip.NewReader(bytes.NewReader(zipped.Bytes()), int64(zipped.Len()))
	require.NoError(t, err)
	inflated, err := gzip.NewReader(&tarred)
	require.NoError(t, err)
	untarred := tar.NewReader(inflated)
	for i, want := range entries {
		want.name = "top/" + want.name
		contents, err := fs.ReadFile(unzipped, want.name)
		require.NoError(t, err)
		assert.Equal(t, want, entry{unzipped.File[i].Name, unzipped.File[i].Mode(), contents})
		header, err := untarred.Next()
		require.NoError(t, err)
		contents, err = io.ReadAll(untarred)
		require.NoError(t, err)
		assert.Equal(t, want, entry{header.Name, header.FileInfo().Mode(), contents})
	}
}

func folderWith(t *testing.T, names ...string) string {
	files, root := fstest.MapFS{}, t.TempDir()
	for _, name := range names {
		files[name] = &fstest.MapFile{Data: []byte("terms of " + name)}
	}
	require.NoError(t, os.CopyFS(root, files))
	return root
}

func TestNoticesQuoteTheTermsOfWhatIsLinked(t *testing.T) {
	root := folderWith(t, "License.txt", "NOTICE", "ZSTD_LICENSE", "license.go",
		"used/LICENSE_list", "used/deep/code.go", "unused/LICENSE")
	linked := []string{filepath.Join(root, "used", "deep")}
	text, err := formatNotices(map[string]dependency{"example.com/m@v1.0.0": {root, linked}})
	require.NoError(t, err)
	want := []string{"terms of License.txt", "terms of NOTICE", "terms of ZSTD_LICENSE", "terms of used/LICENSE_list"}
	assert.Equal(t, want, regexp.MustCompile("terms of .*").FindAllString(string(text), -1))

	root = folderWith(t, "NOTICE")
	_, err = formatNotices(map[string]dependency{"example.com/m@v1.0.0": {root, []string{root}}})
	assert.ErrorContains(t, err, "example.com/m@v1.0.0 has no licence")
}

func TestBadArgumentsAreRefusedBeforeAnyBuild(t *testing.T) {
	out := filepath.Join(t.TempDir(), "dist")
	assert.ErrorContains(t, release(t.Context(), "v1 -X a=b", out, nil), "must look like v1.2.3")
	assert.ErrorContains(t, release(t.Context(), "", out, []string{"linux/amd64", "macos"}), `"macos" is not a target`)
	assert.ErrorContains(t, release(t.Context(), "", folderWith(t, "earlier.zip"), nil), "is not empty")
	assert.NoDirExists(t, out)
}
