//go:build invariants

package check_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// folderVariable gives a child process the folder of the store in which it must commit a row.
const folderVariable = "MEANWHILE_TEST_INVARIANTS_FOLDER"

// corruptions each return a write that spoils the witness of the table in createStore.
var corruptions = []struct {
	name    string
	write   func(t *testing.T, state storage.Reader, stay *schema.Table) storage.Write
	problem string
}{
	{"an unknown moves into the next row", func(t *testing.T, state storage.Reader, stay *schema.Table) storage.Write {
		return storage.Write{Key: firstKey(t, state, check.MentionsSpan(stay, "?x")), Value: keycode.AppendInt(nil, 35)}
	}, "it overlaps another row under key one_place"},

	{"a timeline loses an entry", func(t *testing.T, state storage.Reader, stay *schema.Table) storage.Write {
		return storage.Write{Key: firstKey(t, state, stay.Timelines[0].Space.Span())}
	}, "its entry in the timeline of key one_place is missing or wrong"},

	{"a mention has no row", func(_ *testing.T, _ storage.Reader, stay *schema.Table) storage.Write {
		return storage.Write{Key: check.MentionsSpan(stay, "?stray").Start, Value: keycode.AppendInt(nil, 1)}
	}, "1 entries in the witness belong to no row"},
}

// TestInvariantsStopTheProcess shows that the check after each commit can fail. The commit is of an unrelated row, so
// the ordinary check, which is local, accepts it. It runs in a child process, because a failure ends the process.
func TestInvariantsStopTheProcess(t *testing.T) {
	if folder := os.Getenv(folderVariable); folder != "" {
		c := startServer(t, folder)
		defer c.stop()
		c.mustExec(t, "INSERT INTO stay VALUES (3, 8, 10, 20)")
		return
	}

	t.Run("a sound witness passes", func(t *testing.T) {
		output, err := commitInChildProcess(t, createStore(t))
		require.NoError(t, err, output)
	})
	for _, corruption := range corruptions {
		t.Run(corruption.name, func(t *testing.T) {
			folder := createStore(t)
			editStore(t, folder, corruption.write)

			output, err := commitInChildProcess(t, folder)
			require.Error(t, err, output)
			require.Contains(t, output, "invariant violated")
			require.Contains(t, output, corruption.problem)
		})
	}
}

func createStore(t *testing.T) (folder string) {
	folder = t.TempDir()
	c := startServer(t, folder)
	defer c.stop()
	c.mustExec(t,
		`CREATE TABLE stay (id INT PRIMARY KEY, part INT, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER),
			PERIOD FOR valid (s, e), UNIQUE one_place (part, valid WITHOUT OVERLAPS))`,
		"INSERT INTO stay VALUES (1, 7, 10, '?x'), (2, 7, 30, 40)")
	return folder
}

// editStore makes one write to a closed store, without any check.
func editStore(t *testing.T, folder string, write func(*testing.T, storage.Reader, *schema.Table) storage.Write) {
	store, err := pebblestore.Open(folder, pebblestore.Options{})
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()
	state, err := store.Snapshot(t.Context())
	require.NoError(t, err)
	defer state.Release()

	schemas, err := schema.NewCache(nil)
	require.NoError(t, err)
	database, err := schemas.Load(state, "test")
	require.NoError(t, err)

	batch := storage.Batch{Writes: []storage.Write{write(t, state, database.Table("stay"))}}
	require.NoError(t, store.Commit(t.Context(), batch))
}

func firstKey(t *testing.T, state storage.Reader, span storage.Span) []byte {
	key, _, err := storage.First(state, span, storage.Ascending)
	require.NoError(t, err)
	require.NotNil(t, key)
	return key
}

func commitInChildProcess(t *testing.T, folder string) (output string, err error) {
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestInvariantsStopTheProcess$")
	child.Env = append(os.Environ(), folderVariable+"="+folder)
	printed, err := child.CombinedOutput()
	return string(printed), err
}
