package integration

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// problemsIn verifies the store in a folder that no server has open, and returns the problems found.
func problemsIn(t *testing.T, dir string) (problems []string) {
	t.Helper()
	_, err := server.Verify(t.Context(), dir, func(problem string) { problems = append(problems, problem) })
	require.NoError(t, err)
	return problems
}

// A backup taken during writes holds a consistent snapshot, with the accounts and without temporary tables. A backup
// that fails says why in one line, and leaves no files.
func TestABackupUnderLoadIsOneMomentsState(t *testing.T) {
	t.Parallel()
	source := newInstance(t)
	c := source.connect(t)
	createNumbers(c, 1<<15)
	c.must(stayTable)
	c.must("INSERT INTO stay (part, s, e) SELECT i, 0, '?' FROM n")
	c.must("CREATE TEMPORARY TABLE private (i INT)")
	c.must("CREATE USER clerk")

	// Each transaction deletes one row and inserts one, so every consistent snapshot has the same number of rows.
	loading, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	mover := dial(t, "root", source.address(), "test?multiStatements=true")
	writer.Go(func() {
		for loading.Err() == nil {
			assert.NoError(t, mover.exec("BEGIN; DELETE FROM n ORDER BY i LIMIT 1; "+
				"INSERT INTO stay (part, s, e) VALUES (NULL, '?', '?'); COMMIT"))
		}
	})
	copied := filepath.Join(t.TempDir(), "new", "copy")
	output, err := command(t, "backup", "--server", source.address(), copied).CombinedOutput()
	stop()
	writer.Wait()
	require.NoError(t, err, string(output))

	output, err = command(t, "verify", "--data", copied).CombinedOutput()
	require.NoError(t, err, string(output))
	require.Contains(t, string(output), "is sound (rows: 65536)")
	require.Equal(t, "1", dial(t, "clerk", serve(t, copied).address, "").mustRow("SELECT 1"))

	denied := filepath.Join(filepath.Dir(copied), "denied")
	for advice, args := range map[string][]string{
		"in the way":  {"backup", "--server", source.address(), copied},
		"SUPER":       {"backup", "--server", source.address(), "--user", "clerk", denied},
		"one folder":  {"backup"},
		"in use":      {"verify", "--data", copied},
		"is no store": {"verify", "--data", filepath.Join(filepath.Dir(copied), "absent")},
	} {
		output, err := command(t, args...).CombinedOutput()
		assert.Error(t, err, args)
		assert.Regexp(t, `^meanwhile: .*`+advice+`.*\n$`, string(output))
	}
	left, err := os.ReadDir(filepath.Dir(copied))
	require.NoError(t, err)
	require.Len(t, left, 1, "a failed command leaves nothing behind")
}

// writeRawKeys commits writes straight to a store, bypassing the catalog. It returns the entries of all spaces as they
// were before.
func writeRawKeys(t *testing.T, dir string, writes ...storage.Write) (before []storage.Write) {
	t.Helper()
	store, err := pebblestore.Open(dir, pebblestore.Options{})
	require.NoError(t, err)
	snapshot, err := store.Snapshot(t.Context())
	require.NoError(t, err)

	allSpaces := storage.PrefixSpan([]byte{2})
	require.NoError(t, storage.Each(snapshot, allSpaces, storage.Ascending, func(key, value []byte) (bool, error) {
		before = append(before, storage.Write{Key: bytes.Clone(key), Value: bytes.Clone(value)})
		return true, nil
	}))
	snapshot.Release()

	require.NoError(t, store.Commit(t.Context(), storage.Batch{Writes: writes}))
	require.NoError(t, store.Close())
	return before
}

// Verification reports a problem if any one stored entry of a table is deleted, changed, or copied to a stray key.
func TestVerifyNoticesAnyEntryLostChangedOrAdded(t *testing.T) {
	t.Parallel()
	damaged := newInstance(t)
	c := damaged.connect(t)
	c.must("CREATE TABLE stay (part INT, shelf INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
		"UNIQUE (shelf), EXCLUDE (part WITH =, shelf WITH <>, p WITH &&))")
	c.must("INSERT INTO stay VALUES (1, 1, 0, '?x'), (1, 2, '?x', 9)")
	damaged.stop(t)
	dir := damaged.config.DataDir
	require.Empty(t, problemsIn(t, dir))

	isJSON := func(w storage.Write) bool { return bytes.HasPrefix(w.Value, []byte("{")) }
	entries := slices.DeleteFunc(writeRawKeys(t, dir), isJSON)
	require.Len(t, entries, 12, "each row, its locator, two index entries, a mention and a timeline entry")
	for _, entry := range entries {
		changed := bytes.Clone(entry.Value)
		changed[min(1, len(changed)-1)] ^= 2
		stray := append(bytes.Clone(entry.Key), 7)
		damages := []storage.Write{{Key: entry.Key}, {Key: entry.Key, Value: changed}, {Key: stray, Value: entry.Value}}
		for _, damage := range damages {
			writeRawKeys(t, dir, damage)
			require.NotEmpty(t, problemsIn(t, dir), "%x = %x", damage.Key, damage.Value)
			writeRawKeys(t, dir, entry, storage.Write{Key: stray})
		}
	}
	require.Empty(t, problemsIn(t, dir))

	writeRawKeys(t, dir, storage.Write{Key: entries[0].Key})
	output, err := command(t, "verify", "--data", dir).CombinedOutput()
	require.Error(t, err)
	require.Regexp(t, `(?s)test.stay: .*belong to no row.*is damaged`, string(output))
}

// A change of schema that needs a backfill is atomic. If it fails, or the server is killed, nothing of it remains.
func TestALargeChangeOfSchemaIsWholeOrLeavesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := serve(t, dir)
	c := dial(t, "root", p.address, "")
	c.must("CREATE DATABASE test")
	c.must("USE test")
	createNumbers(c, 1<<17)

	// Each of these statements writes more than the write buffer holds.
	c.must("CREATE TABLE t (at TIMEPOINT(INTEGER)) " +
		"AS SELECT i, i % 131071 AS twin, i DIV 2 AS part, i AS s, '?' AS e FROM n")
	c.must("ALTER TABLE t MODIFY s TIMEPOINT, MODIFY e TIMEPOINT, ADD PRIMARY KEY (i)")
	c.must("ALTER TABLE t ADD PERIOD FOR p (s, e), ADD UNIQUE (part, p WITHOUT OVERLAPS)")
	require.Equal(t, "131071", c.mustRow("SELECT LATEST(e) FROM t WHERE i = 131070"))
	c.mustFail(1062, "ALTER TABLE t ADD UNIQUE (twin)")
	c.mustFail(1062, "ALTER TABLE t ADD EXCLUDE (twin WITH =, p WITH &&), ADD UNIQUE (twin)")

	watcher := dial(t, "root", p.address, "test")
	interrupted := make(chan error)
	go func() {
		interrupted <- c.exec("CREATE TABLE never AS SELECT i, REPEAT('x', 100) AS filler, " +
			"IF(i = 131000, GET_LOCK('late', 0) + SLEEP(100), 0) AS slow FROM n")
	}()
	watcher.await("SELECT IS_FREE_LOCK('late')", "0")
	p.kill(t)
	require.Error(t, <-interrupted)
	require.Empty(t, problemsIn(t, dir))
	require.Equal(t, []string{"n", "t"}, dial(t, "root", serve(t, dir).address, "test").must("SHOW TABLES"))
}

var writeFixture = flag.Bool("write-fixture", false,
	"write testdata/stores for the current format; a released one must never be written again")

// releasedStores returns the folder of the store that is kept for each released format.
func releasedStores(t *testing.T) []string {
	t.Helper()
	folders, err := filepath.Glob("testdata/stores/format[0-9]")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(folders), storage.FormatVersion-1, "only the current format can be unreleased")
	return folders
}

// A store of every released format passes verification, opens, and gives the answers in check.slt. Each store was made
// by write.slt.
func TestStoresOfEveryFormatOpen(t *testing.T) {
	t.Parallel()
	if *writeFixture {
		fresh := newInstance(t)
		runScript(t, fresh, "testdata/stores/write.slt", false)
		fresh.stop(t)
		fixture := fmt.Sprintf("testdata/stores/format%d", storage.FormatVersion)
		require.NoError(t, os.CopyFS(fixture, os.DirFS(fresh.config.DataDir)))
	}

	for _, fixture := range releasedStores(t) {
		old := &instance{config: server.Config{DataDir: t.TempDir(), Address: "127.0.0.1:0"}}
		require.NoError(t, os.CopyFS(old.config.DataDir, os.DirFS(fixture)))
		require.Empty(t, problemsIn(t, old.config.DataDir))
		old.start(t)
		runScript(t, old, "testdata/stores/check.slt", false)
		old.stop(t)
	}
}
