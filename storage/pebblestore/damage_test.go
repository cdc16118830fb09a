package pebblestore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

const testDir = "store"

var everything = storage.Span{Start: []byte{0}, End: []byte{0xff}}

// image is the contents of a store's files, by name.
type image map[string]string

func imageOf(t *testing.T, files vfs.FS) image {
	t.Helper()
	f, found := folder{files, testDir}, image{}
	names, err := files.List(testDir)
	require.NoError(t, err)
	for _, name := range names {
		require.NoError(t, f.read(name, func(file io.Reader) error {
			contents, err := io.ReadAll(file)
			found[name] = string(contents)
			return err
		}))
	}
	return found
}

// disk returns an in-memory file system that holds the image.
func (i image) disk(t *testing.T) vfs.FS {
	t.Helper()
	f := folder{vfs.NewMem(), testDir}
	require.NoError(t, f.files.MkdirAll(testDir, 0o700))
	for name, contents := range i {
		require.NoError(t, f.write(name, contents))
	}
	return f.files
}

func (i image) with(name, contents string) image {
	changed := maps.Clone(i)
	changed[name] = contents
	return changed
}

func (i image) without(name string) image {
	changed := maps.Clone(i)
	delete(changed, name)
	return changed
}

func (i image) flipped(name string, at int) image {
	contents := []byte(i[name])
	contents[at] ^= 1 << (at % 8)
	return i.with(name, string(contents))
}

// newest returns the name of the last file of a kind.
func (i image) newest(prefix, suffix string) string {
	files := numbered(slices.Collect(maps.Keys(i)), prefix, suffix)
	return files[len(files)-1].name
}

func openSmall(t *testing.T, files vfs.FS) *Store {
	t.Helper()
	store, err := Open(testDir, Options{FS: files, CacheBytes: 1 << 20})
	require.NoError(t, err)
	return store
}

func countKeys(t *testing.T, store *Store, span storage.Span) (count int, err error) {
	t.Helper()
	snapshot, err := store.Snapshot(t.Context())
	require.NoError(t, err)
	defer snapshot.Release()
	err = storage.Each(snapshot, span, storage.Ascending, func(key, value []byte) (bool, error) {
		require.True(t, bytes.HasPrefix(value, key), "%q has the value %q", key, value)
		count++
		return true, nil
	})
	return count, err
}

const smallStoreKeys = 12

// smallStore builds a store with some table files and a log. It returns its files as a crash leaves them, and as a
// clean stop does.
func smallStore(t *testing.T) (crashed, closed image) {
	t.Helper()
	files := vfs.NewMem()
	require.NoError(t, openSmall(t, files).Close())
	store := openSmall(t, files)
	for i := range smallStoreKeys {
		key := fmt.Sprintf("key %02d", i)
		require.NoError(t, store.Commit(t.Context(), storagetest.Set(key, key)))
		if i == 3 || i == 7 {
			require.NoError(t, store.reclaimer.replaceLogs())
		}
	}
	store.db.TestOnlyWaitForCleaning()
	crashed = imageOf(t, files)
	require.NoError(t, store.Close())
	closed = imageOf(t, files)
	// Most of the zeros ahead of the log's end would only make the tests slow.
	log := crashed.newest("", logSuffix)
	return crashed.with(log, crashed[log][:1024]), closed
}

// requireWholeOrRefused requires that a damaged store either has all its keys, or reports the damage. It returns true
// in the second case. Damage is reported by Open, which must change no file, or by the read of a bad block.
func requireWholeOrRefused(t *testing.T, damaged image, how string) (found bool) {
	t.Helper()
	files := damaged.disk(t)
	store, err := Open(testDir, Options{FS: files, CacheBytes: 1 << 20})
	if err != nil {
		_, newer := errors.AsType[storage.NewerFormatError](err)
		require.True(t, newer || errors.Is(err, storage.ErrDamaged), "%s: %v", how, err)
		require.NotContains(t, err.Error(), "\n", how)
		require.True(t, maps.Equal(damaged, imageOf(t, files)), "%s: a file has changed", how)
		return true
	}
	defer func() { require.NoError(t, store.Close(), how) }()
	count, err := countKeys(t, store, everything)
	if err != nil {
		require.ErrorIs(t, err, storage.ErrDamaged, how)
		return true
	}
	require.Equal(t, smallStoreKeys, count, how)
	return false
}

// sampleOffsets returns about count evenly spread offsets in a file, including the first and the last.
func sampleOffsets(size, count int) (offsets []int) {
	for at := 0; at < size-1; at += size/count + 1 {
		offsets = append(offsets, at)
	}
	if size > 0 {
		offsets = append(offsets, size-1)
	}
	return offsets
}

func TestAClosedStoreOpensWholeOrIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	_, closed := smallStore(t)
	require.False(t, requireWholeOrRefused(t, closed, "no damage"))
	for name, contents := range closed {
		requireWholeOrRefused(t, closed.without(name), "deleted "+name)
		for _, at := range sampleOffsets(len(contents), 16) {
			requireWholeOrRefused(t, closed.with(name, contents[:at]), fmt.Sprint("cut ", name, " at ", at))
			requireWholeOrRefused(t, closed.flipped(name, at), fmt.Sprint("flipped ", name, " at ", at))
		}
	}
	require.True(t, requireWholeOrRefused(t, closed.with("999999.log", ""), "a log of another store"))
}

func TestDamageAfterACrashIsDetected(t *testing.T) {
	t.Parallel()
	crashed, _ := smallStore(t)
	manifest, log := crashed.newest(manifestPrefix, ""), crashed.newest("", logSuffix)
	// A store of format 1 never records a clean stop, so it is always checked as a crashed one.
	for _, start := range []image{crashed, crashed.with(labelFile, "Meanwhile store, format 1\n")} {
		require.False(t, requireWholeOrRefused(t, start, "no damage"))
		for name := range start {
			requireWholeOrRefused(t, start.without(name), "deleted "+name)
		}
	}
	for at := range len(crashed[manifest]) {
		require.True(t, requireWholeOrRefused(t, crashed.flipped(manifest, at), fmt.Sprint("flipped manifest at ", at)))
		cut := crashed.with(manifest, crashed[manifest][:at])
		require.True(t, requireWholeOrRefused(t, cut, fmt.Sprint("cut at ", at)))
	}
	for at := range len(strings.TrimRight(crashed[log], "\x00")) {
		require.True(t, requireWholeOrRefused(t, crashed.flipped(log, at), fmt.Sprint("flipped log at ", at)))
	}
}

func TestATornTailIsNoDamage(t *testing.T) {
	t.Parallel()
	crashed, _ := smallStore(t)
	for _, name := range []string{crashed.newest(manifestPrefix, ""), crashed.newest("", logSuffix)} {
		written := crashed[name]
		if strings.HasSuffix(name, logSuffix) {
			written = strings.TrimRight(written, "\x00")
		}
		// The start of the file stands in for a record that was cut short.
		for size := range 24 {
			for _, rest := range []string{"", strings.Repeat("\x00", 600)} {
				torn := crashed.with(name, written+written[:size]+rest)
				require.False(t, requireWholeOrRefused(t, torn, fmt.Sprint(name, " torn after ", size)), name, size)
			}
		}
	}
}

func TestADamagedLogCanBeCutWhereTheRefusalSays(t *testing.T) {
	t.Parallel()
	crashed, _ := smallStore(t)
	log := crashed.newest("", logSuffix)
	damaged := crashed.flipped(log, strings.Index(crashed[log], "key 10"))
	_, err := Open(testDir, Options{FS: damaged.disk(t)})
	_, advice, _ := strings.Cut(fmt.Sprint(err), "cut that file to ")
	var size int
	_, err = fmt.Sscanf(advice, "%d bytes", &size)
	require.NoError(t, err)
	store := openSmall(t, damaged.with(log, damaged[log][:size]).disk(t))
	defer func() { require.NoError(t, store.Close()) }()
	count, err := countKeys(t, store, everything)
	require.NoError(t, err)
	require.Equal(t, 10, count)
}

func TestEveryFlippedBitOfATableIsReported(t *testing.T) {
	t.Parallel()
	_, closed := smallStore(t)
	table := closed.newest("", tableSuffix)
	for _, at := range sampleOffsets(len(closed[table]), 200) {
		store, err := Open(testDir, Options{FS: closed.flipped(table, at).disk(t), CacheBytes: 1 << 20, ReadOnly: true})
		require.NoError(t, err)
		var problems []string
		require.NoError(t, store.CheckFiles(t.Context(), func(problem string) { problems = append(problems, problem) }))
		require.Len(t, problems, 1, at)
		require.Contains(t, problems[0], table)
		require.NoError(t, store.Close())
	}
}

// fill commits about size bytes of incompressible values under a prefix.
func fill(t *testing.T, store *Store, prefix string, size int) {
	t.Helper()
	random := rand.NewChaCha8([32]byte{})
	for i := range size >> 12 {
		key, filler := fmt.Sprintf("%s%05d", prefix, i), make([]byte, 1<<12)
		_, _ = random.Read(filler) // It cannot fail.
		require.NoError(t, store.Commit(t.Context(), storagetest.Set(key, key+string(filler))))
	}
}

func TestABadBlockStopsNeitherWritesNorStarts(t *testing.T) {
	t.Parallel()
	files := image{}.disk(t)
	store := openSmall(t, files)
	fill(t, store, "bad", 64<<10)
	fill(t, store, "good", 64<<10)
	require.NoError(t, store.db.Flush())
	require.NoError(t, store.Close())
	closed := imageOf(t, files)
	files = closed.flipped(closed.newest("", tableSuffix), 20_000).disk(t)

	for range 2 {
		store = openSmall(t, files)
		// Each table overlaps the damaged one, so that no compaction can succeed.
		for range maxSublevels {
			require.NoError(t, store.Commit(t.Context(), storagetest.Set("a", "a")))
			require.NoError(t, store.Commit(t.Context(), storagetest.Set("z", "z")))
			require.NoError(t, store.db.Flush())
		}
		count, err := countKeys(t, store, storage.PrefixSpan([]byte("good")))
		require.NoError(t, err)
		require.Equal(t, 16, count)
		_, err = countKeys(t, store, storage.PrefixSpan([]byte("bad")))
		require.ErrorIs(t, err, storage.ErrDamaged)
		require.ErrorIs(t, store.Damage(), storage.ErrDamaged)
		require.Greater(t, store.db.Metrics().Levels[0].Sublevels, int32(maxSublevels))
		require.NoError(t, store.Close())
	}
}
