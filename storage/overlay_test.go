package storage_test

import (
	"flag"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/storage"
)

var _ = flag.Set("rapid.seed", "1")

type emptyReader struct{}

func (emptyReader) Get([]byte) ([]byte, error) { return nil, nil }

func (emptyReader) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	return new(storage.Buffer).Scan(span, direction)
}

var keys = rapid.StringMatching("[a-c]{1,3}")

// writeRandomKeys makes the same random writes and deletions in a buffer and in a map.
func writeRandomKeys(t *rapid.T, buffer *storage.Buffer, model map[string]string) {
	for _, key := range rapid.SliceOf(keys).Draw(t, "keys") {
		if rapid.Bool().Draw(t, "delete") {
			buffer.Set([]byte(key), nil)
			delete(model, key)
		} else {
			model[key] = keys.Draw(t, "value")
			buffer.Set([]byte(key), []byte(model[key]))
		}
	}
}

// A scan shows stacked overlays as one map, as it was when the scan began. The tracker records exactly the keys that
// the scan passed.
func TestScanOfLayers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var lower, upper storage.Buffer
		model := map[string]string{}
		writeRandomKeys(t, &lower, model)
		writeRandomKeys(t, &upper, model)
		mark := upper.Clone()
		writeRandomKeys(t, &upper, map[string]string{})
		upper = mark

		base := storage.Overlay{Base: emptyReader{}, Writes: &lower}
		tracker := storage.Tracker{Base: storage.Overlay{Base: base, Writes: &upper}}
		span := storage.Span{Start: []byte(keys.Draw(t, "start")), End: []byte(keys.Draw(t, "end"))}
		direction := storage.Direction(rapid.Bool().Draw(t, "descending"))
		inSpan := slices.DeleteFunc(slices.Sorted(maps.Keys(model)), func(key string) bool {
			return !span.Contains([]byte(key))
		})
		if direction == storage.Descending {
			slices.Reverse(inSpan)
		}
		limit := rapid.IntRange(1, 20).Draw(t, "limit")
		var got []string
		err := storage.Each(&tracker, span, direction, func(key, value []byte) (bool, error) {
			got = append(got, string(key))
			if string(value) != model[string(key)] {
				t.Fatalf("%s is %q, want %q", key, value, model[string(key)])
			}
			writeRandomKeys(t, &upper, map[string]string{})
			return len(got) < limit, nil
		})
		if want := inSpan[:min(limit, len(inSpan))]; err != nil || !slices.Equal(got, want) {
			t.Fatalf("scanned %v, %v; want %v", got, err, want)
		}
		for i, key := range inSpan {
			holdsKey := func(read storage.Span) bool { return read.Contains([]byte(key)) }
			tracked := slices.ContainsFunc(tracker.Spans(), holdsKey)
			if tracked != (i < limit) {
				t.Fatalf("%s tracked: %v, after reading %v", key, tracked, got)
			}
		}
	})
}

// countedReader counts the scans that reach it.
type countedReader struct {
	storage.Reader
	scans int
}

func (c *countedReader) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	c.scans++
	return c.Reader.Scan(span, direction)
}

func TestGapsHideNoKey(t *testing.T) {
	saved := 0
	rapid.Check(t, func(t *rapid.T) {
		var stored storage.Buffer
		writeRandomKeys(t, &stored, map[string]string{})
		plain := storage.Overlay{Base: emptyReader{}, Writes: &stored}
		counted := &countedReader{Reader: plain}
		horizon := func(key []byte) []byte { return storage.PrefixEnd(key[:1]) }
		gaps := &storage.Gaps{Reader: counted, Horizon: horizon}
		const scans = 150
		for range scans {
			span := storage.Span{Start: []byte(keys.Draw(t, "start")), End: []byte(keys.Draw(t, "end"))}
			direction := storage.Direction(rapid.Bool().Draw(t, "descending"))
			want, _, _ := storage.First(plain, span, direction)
			if got, _, err := storage.First(gaps, span, direction); err != nil || string(got) != string(want) {
				t.Fatalf("%q to %q begins with %q, %v; want %q", span.Start, span.End, got, err, want)
			}
		}
		saved += scans - counted.scans
	})
	if saved <= 0 {
		t.Error("no scan was saved")
	}
}
