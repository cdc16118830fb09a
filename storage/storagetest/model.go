package storagetest

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
)

// model is what a snapshot should hold, as a plain map.
type model map[string]string

func (m model) writes() (writes []storage.Write) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		writes = append(writes, Set(key, m[key]).Writes...)
	}
	return writes
}

func (m model) scan(within storage.Span, direction storage.Direction, limit int) (entries []string) {
	for _, write := range m.writes() {
		if within.Contains(write.Key) {
			entries = append(entries, string(write.Key)+"="+string(write.Value))
		}
	}
	if direction == storage.Descending {
		slices.Reverse(entries)
	}
	return entries[:min(limit, len(entries))]
}

// after returns the state that results from applying a batch.
func (m model) after(batch storage.Batch) model {
	next := maps.Clone(m)
	for _, write := range batch.Writes {
		next[string(write.Key)] = string(write.Value)
		if write.Value == nil {
			delete(next, string(write.Key))
		}
	}
	for _, drop := range batch.Drops {
		maps.DeleteFunc(next, func(key, _ string) bool { return drop.Contains([]byte(key)) })
	}
	return next
}

// scan returns up to limit entries of a span, each as "key=value".
func scan(t *testing.T, from storage.Reader, within storage.Span, direction storage.Direction, limit int) []string {
	t.Helper()
	var entries []string
	require.NoError(t, storage.Each(from, within, direction, func(key, value []byte) (bool, error) {
		require.NotNil(t, value)
		entries = append(entries, string(key)+"="+string(value))
		return len(entries) < limit, nil
	}))
	return entries
}

// generator makes random keys, spans and batches. Its keys are often prefixes or neighbours of each other.
type generator struct{ *rand.Rand }

func (random generator) key() []byte {
	key := make([]byte, 1+random.IntN(5))
	for i := range key {
		key[i] = "\x00\x01a\xff"[random.IntN(4)]
	}
	return key
}

func (random generator) span() storage.Span {
	if start := random.key(); random.IntN(2) == 0 {
		return storage.Span{Start: start, End: slices.Concat(start, random.key())}
	}
	return storage.Span{Start: random.key(), End: random.key()}
}

func (random generator) batch(step int) (batch storage.Batch) {
	var writes storage.Buffer
	for range random.IntN(1 << random.IntN(7)) {
		values := [][]byte{nil, {}, []byte(strconv.Itoa(step)), []byte(strconv.Itoa(-step))}
		writes.Set(random.key(), values[random.IntN(len(values))])
	}
	for random.IntN(10) == 0 {
		if drop := random.span(); !drop.Empty() {
			batch.Drops = append(batch.Drops, drop)
		}
	}
	batch.Writes = writes.Writes()
	return batch
}

// heldSnapshot is a snapshot that stays open, with its expected contents and the batches that were committed since.
type heldSnapshot struct {
	storage.Snapshot
	store storage.Engine
	want  model
	since []storage.Batch
}

// wasWritten reports whether a commit since the snapshot wrote or dropped anything within a span.
func (h *heldSnapshot) wasWritten(within storage.Span) bool {
	writesInto := func(write storage.Write) bool { return within.Contains(write.Key) }
	overlaps := func(drop storage.Span) bool { return drop.Contains(within.Start) || within.Contains(drop.Start) }
	return slices.ContainsFunc(h.since, func(batch storage.Batch) bool {
		return slices.ContainsFunc(batch.Writes, writesInto) || slices.ContainsFunc(batch.Drops, overlaps)
	})
}

// checkReads compares a random scan and some random lookups with the model.
func (h *heldSnapshot) checkReads(t *testing.T, random generator) {
	within, direction, limit := random.span(), storage.Direction(random.IntN(2) == 0), 1<<random.IntN(11)
	want, got := h.want.scan(within, direction, limit), scan(t, h, within, direction, limit)
	require.True(t, slices.Equal(want, got), "%q, descending %v: got %q, want %q", within, direction, got, want)
	for range 4 {
		key := random.key()
		value, err := h.Get(key)
		require.NoError(t, err)
		wanted, present := h.want[string(key)]
		agrees := present == (value != nil) && wanted == string(value)
		require.True(t, agrees, "%q: got %q, want %q", key, value, wanted)
	}
}

// testAgainstModel mixes commits that have random read sets with reads of new and old snapshots.
func testAgainstModel(t *testing.T, a, b storage.Engine) {
	random, state := generator{rand.New(rand.NewPCG(1, 2))}, model{}
	var kept []*heldSnapshot
	for step := range 300 {
		store := []storage.Engine{a, b}[random.IntN(2)]
		fresh := &heldSnapshot{Snapshot: Snapshot(t, store), store: store, want: state}
		kept = append(kept, fresh)
		if len(kept) > 8 {
			gone := random.IntN(len(kept))
			kept = slices.Delete(kept, gone, gone+1)
		}
		old := kept[random.IntN(len(kept))]
		fresh.checkReads(t, random)
		old.checkReads(t, random)
		require.GreaterOrEqual(t, fresh.Version(), old.Version())
		require.True(t, fresh.Version() > old.Version() || maps.Equal(state, old.want))

		batch, readSet := random.batch(step), random.span()
		err := old.store.Commit(t.Context(), withReadSet(batch, old.Snapshot, readSet))
		then := old.want.scan(readSet, storage.Ascending, len(old.want))
		now := state.scan(readSet, storage.Ascending, len(state))
		// The commit must fail if the contents differ, and may fail if they were overwritten with the same.
		if !slices.Equal(then, now) || err != nil && old.wasWritten(readSet) {
			require.ErrorIs(t, err, storage.ErrConflict, "step %d", step)
			continue
		}
		require.NoError(t, err, "step %d", step)
		state = state.after(batch)
		for _, earlier := range kept {
			earlier.since = append(earlier.since, batch)
		}
	}
}
