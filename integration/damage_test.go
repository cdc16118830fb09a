package integration

import (
	"bytes"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage"
)

// startInFolder starts a server on a folder, even with -etcd. The caller must stop it.
func startInFolder(t *testing.T, dir string) *instance {
	t.Helper()
	i := &instance{config: server.Config{DataDir: dir, Address: "127.0.0.1:0", HTTPAddress: "127.0.0.1:0"}}
	i.start(t)
	dial(t, "root", i.address(), "").must("CREATE DATABASE IF NOT EXISTS test")
	return i
}

// filesIn returns the contents of a folder's files, by name.
func filesIn(t *testing.T, dir string) map[string][]byte {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
	}
	return files
}

// folderWith writes files into a new folder, and returns its path.
func folderWith(t *testing.T, files map[string][]byte) string {
	t.Helper()
	dir := t.TempDir()
	for name, contents := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), contents, 0o600))
	}
	return dir
}

// flipBit returns a copy of the contents with one bit of one byte inverted.
func flipBit(contents []byte, at int) []byte {
	flipped := bytes.Clone(contents)
	flipped[at] ^= 1 << (at % 8)
	return flipped
}

// Whichever file is deleted, cut or corrupted, the server never serves wrong data. The tests of pebblestore damage many
// more places; this one checks what verify and the server make of the outcome.
func TestADamagedStoreOpensWholeOrIsRefused(t *testing.T) {
	t.Parallel()
	source := startInFolder(t, t.TempDir())
	c := source.connect(t)
	createNumbers(c, 64)
	c.must("CREATE USER clerk")
	source.restart(t) // That moves the commits so far from the log to a table file.
	source.connect(t).must("INSERT INTO n VALUES (1000)")
	source.stop(t)
	sound := filesIn(t, source.config.DataDir)

	for name, contents := range sound {
		damages := map[string][]byte{"deleted": nil}
		if size := len(contents); size > 0 {
			damages["emptied"] = []byte{}
			damages["halved"] = contents[:size/2]
			damages["flipped early"] = flipBit(contents, size/8)
			damages["flipped late"] = flipBit(contents, size*7/8)
		}
		for how, damaged := range damages {
			files := maps.Clone(sound)
			files[name] = damaged
			if damaged == nil {
				delete(files, name)
			}
			t.Run(name+" "+how, func(t *testing.T) { requireWholeOrRefused(t, files) })
		}
	}
}

// requireWholeOrRefused checks a store that may be damaged. The server must refuse it without changing a file, or
// answer correctly, or report a bad block. The first and last are allowed only if verify also found a problem.
func requireWholeOrRefused(t *testing.T, files map[string][]byte) {
	t.Helper()
	dir := folderWith(t, files)
	problems := 0
	rows, verifyErr := server.Verify(t.Context(), dir, func(string) { problems++ })
	require.True(t, maps.EqualFunc(files, filesIn(t, dir), bytes.Equal), "verify has changed a file")
	sound := verifyErr == nil && problems == 0
	if sound {
		require.EqualValues(t, 65, rows)
	}

	running, err := server.Start(server.Config{DataDir: dir, Address: "127.0.0.1:0"})
	if err != nil {
		require.False(t, sound, err)
		require.ErrorIs(t, err, storage.ErrDamaged)
		require.Regexp(t, `^.*: restore a backup.*$`, err.Error())
		require.True(t, maps.EqualFunc(files, filesIn(t, dir), bytes.Equal), "the refusal has changed a file")
		return
	}
	defer func() { require.NoError(t, running.Shutdown(t.Context())) }()

	require.NoError(t, verifyErr)
	c := dial(t, "root", running.Addr().String(), "")
	require.Equal(t, "1", c.mustRow("SELECT COUNT(*) FROM mysql.user WHERE user = 'clerk'"))
	answer, err := c.query("SELECT COUNT(*), SUM(i) FROM test.n")
	if !sound && errorNumber(err) == 1877 {
		return
	}
	require.NoError(t, err)
	require.Equal(t, []string{"65|3080"}, answer)
}

// A corrupt block fails the statements that read it, and the health check. Other tables can still be read and written.
func TestABadBlockCostsOnlyItsTable(t *testing.T) {
	t.Parallel()
	damaged := startInFolder(t, t.TempDir())
	c := damaged.connect(t)
	createNumbers(c, 1<<10)
	c.must("CREATE TABLE bad (i INT PRIMARY KEY) AS SELECT i, SHA2(i, 512) AS filler FROM n")
	c.must("CREATE TABLE good (i INT PRIMARY KEY) AS SELECT i, MD5(i) AS filler FROM n")

	// Part of a hash is too random to be compressed, so it can be found in the table file.
	middle := []byte(c.mustRow("SELECT MID(filler, 40, 12) FROM bad WHERE i = 500"))
	damaged.restart(t)
	damaged.stop(t)
	files := filesIn(t, damaged.config.DataDir)
	for name, contents := range files {
		if at := bytes.Index(contents, middle); at >= 0 && strings.HasSuffix(name, ".sst") {
			files[name] = flipBit(contents, at)
		}
	}

	dir := folderWith(t, files)
	require.Regexp(t, `^the file \d+\.sst cannot be read whole: .*\ntest.bad: a bad block .*$`,
		strings.Join(problemsIn(t, dir), "\n"))

	for round := range 4 {
		site := startInFolder(t, dir).website(t)
		c = site.connect(t)
		require.Len(t, c.must("SELECT * FROM good"), 1<<10+round)
		c.must("INSERT INTO good VALUES (?, '')", -round)
		for _, statement := range []string{
			"SELECT * FROM bad", "SELECT * FROM bad WHERE i = 500", "SELECT COUNT(*) FROM bad",
			"SELECT * FROM bad WHERE i >= 500 LIMIT 1", "SELECT * FROM bad ORDER BY i DESC",
			"SELECT i FROM good WHERE NOT EXISTS (SELECT 1 FROM bad WHERE bad.i = good.i)",
			"INSERT IGNORE INTO bad VALUES (500, '')", "DELETE FROM bad WHERE i = 500",
		} {
			require.Contains(t, c.mustFail(1877, statement), "has a bad block): restore a backup")
		}
		site.send("healthz", nil).expect(t, http.StatusServiceUnavailable, "the store is damaged")
		site.stop(t)
	}
}

// Each way of dropping data frees its disk space, without any further write.
func TestDroppedDataFreesTheDisk(t *testing.T) {
	t.Parallel()
	statements := []string{"DROP TABLE wide", "TRUNCATE wide", "ALTER TABLE wide DROP filler", "DROP DATABASE test"}
	for _, statement := range statements {
		t.Run(statement, func(t *testing.T) {
			t.Parallel()
			site := startInFolder(t, t.TempDir()).website(t)
			defer site.stop(t)
			c := site.connect(t)
			createNumbers(c, 1<<12)
			c.must("CREATE TABLE wide (i INT PRIMARY KEY, filler BLOB)")
			c.must("INSERT INTO wide SELECT i, RANDOM_BYTES(1024) FROM n")
			site.restart(t)
			site = site.website(t)

			require.Greater(t, site.metrics()["pebble_disk_bytes"], float64(4<<20))
			site.connect(t).must(statement)
			freed := func() bool { return site.metrics()["pebble_disk_bytes"] < 1<<20 }
			require.Eventually(t, freed, testTimeout, 50*time.Millisecond)
		})
	}
}
