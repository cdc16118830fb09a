package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAPasswordFileIsReadAsEditorsSaveIt(t *testing.T) {
	read := func(contents string) (string, error) {
		file := filepath.Join(t.TempDir(), "password")
		require.NoError(t, os.WriteFile(file, []byte(contents), 0o600))
		return readPassword(file, "VARIABLE")
	}
	for _, contents := range []string{"ä b", "\ufeffä b\r\n", "\nä b\n  \n", "\xff\xfe\xe4\x00 \x00b\x00\r\x00\n\x00"} {
		password, err := read(contents)
		require.NoError(t, err, "%q", contents)
		require.Equal(t, "ä b", password)
	}
	refused := map[string]string{"": "one line", "a\nb": "one line", "\xe4 b": "UTF-8", "a \n": "space"}
	for contents, cause := range refused {
		_, err := read(contents)
		require.ErrorContains(t, err, cause, "%q", contents)
	}
}
