// Package history validates read sets for both storage engines. It keeps an in-memory log of the keys that the latest
// commits wrote. A read set conflicts if a commit after its snapshot wrote a key in one of its spans.
//
// Invariants:
//
//  1. The log holds every write of every version after Log.oldest.
//  2. The log stays within its memory limit, by discarding its oldest records.
//
// A read set whose snapshot is older than the log gets [ErrTruncated]. The caller then falls back on
// [CompareContents], so a long transaction never fails only because of its age.
package history

import (
	"bytes"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/storage"
)

// ErrTruncated means that the log does not reach back to a read set's snapshot.
var ErrTruncated = errors.New("the read set is older than the history")

// Log records which keys the latest commits wrote. It is not safe for concurrent use.
type Log struct {
	// records are in the order of their versions.
	records []record
	// oldest is the oldest snapshot version that can be validated.
	oldest uint64
	// size and limit are in bytes.
	size, limit int
}

// record lists what one batch wrote. Its keys are in ascending order.
type record struct {
	version uint64
	keys    [][]byte
	drops   []storage.Span
	size    int
}

// Estimates of the bytes of memory that a record and each of its keys need, beside the keys' own bytes.
const (
	recordOverhead = 96
	keyOverhead    = 32
)

// New returns an empty log that begins after a version, and uses at most limit bytes.
func New(version uint64, limit int) Log { return Log{oldest: version, limit: limit} }

// Add records a batch under a version. The batches of one group commit share a version.
func (h *Log) Add(version uint64, batch storage.Batch) {
	added := record{version: version, drops: batch.Drops, size: recordOverhead}
	for _, write := range batch.Writes {
		added.size += len(write.Key) + keyOverhead
	}
	if added.size <= h.limit { // A larger record is discarded at once, below.
		added.keys = make([][]byte, len(batch.Writes))
		for i, write := range batch.Writes {
			added.keys[i] = write.Key
		}
	}
	h.records = append(h.records, added)
	h.size += added.size

	for h.size > h.limit {
		h.oldest = h.records[0].version
		h.size -= h.records[0].size
		h.records[0] = record{}
		h.records = h.records[1:]
	}
}

// KeysBetween returns the keys that were written after one version and up to another, as one sorted list for each
// batch. known is false if the log does not reach back that far, or if one of the batches dropped a span. The caller
// may keep the lists, and must not change them.
func (h *Log) KeysBetween(after, upTo uint64) (batches [][][]byte, known bool) {
	if after < h.oldest {
		return nil, false
	}
	for i := len(h.records) - 1; i >= 0 && h.records[i].version > after; i-- {
		if h.records[i].version > upTo {
			continue
		}
		if len(h.records[i].drops) > 0 {
			return nil, false
		}
		batches = append(batches, h.records[i].keys)
	}
	return batches, true
}

// Validate returns [storage.ErrConflict] if a commit after a read set's snapshot wrote into it, and [ErrTruncated] if
// it cannot tell. The spans of each read set must be disjoint and in order.
func (h *Log) Validate(readSets []storage.Premise) error {
	for _, readSet := range readSets {
		since := readSet.Snapshot.Version()
		if since < h.oldest {
			return ErrTruncated
		}
		for i := len(h.records) - 1; i >= 0 && h.records[i].version > since; i-- {
			if h.records[i].overlaps(readSet.Spans) {
				return storage.ErrConflict
			}
		}
	}
	return nil
}

// overlaps reports whether the record wrote or dropped any key in the spans.
func (r *record) overlaps(spans []storage.Span) bool {
	for _, drop := range r.drops {
		next := firstEndingAfter(spans, drop.Start)
		if next < len(spans) && bytes.Compare(spans[next].Start, drop.End) < 0 {
			return true
		}
	}

	// Walk the shorter of the two lists, and search in the longer.
	if len(r.keys) < len(spans) {
		return slices.ContainsFunc(r.keys, func(key []byte) bool {
			next := firstEndingAfter(spans, key)
			return next < len(spans) && spans[next].Contains(key)
		})
	}
	return slices.ContainsFunc(spans, func(span storage.Span) bool {
		next, _ := slices.BinarySearchFunc(r.keys, span.Start, bytes.Compare)
		return next < len(r.keys) && span.Contains(r.keys[next])
	})
}

// firstEndingAfter returns the index of the first span that ends after key, or len(spans).
func firstEndingAfter(spans []storage.Span, key []byte) int {
	index, endsAtKey := slices.BinarySearchFunc(spans, key, func(span storage.Span, key []byte) int {
		return bytes.Compare(span.End, key)
	})
	if endsAtKey {
		index++
	}
	return index
}

// CompareContents validates a read set without the log, by scanning its spans in its snapshot and in the latest state.
func CompareContents(readSet storage.Premise, latest storage.Reader) error {
	for _, span := range readSet.Spans {
		then := readSet.Snapshot.Scan(span, storage.Ascending)
		now := latest.Scan(span, storage.Ascending)
		same := sameEntries(then, now)
		if err := errors.Join(then.Close(), now.Close()); err != nil {
			return err
		}
		if !same {
			return storage.ErrConflict
		}
	}
	return nil
}

func sameEntries(a, b storage.Iterator) bool {
	for a.Next() {
		if !b.Next() || !bytes.Equal(a.Key(), b.Key()) || !bytes.Equal(a.Value(), b.Value()) {
			return false
		}
	}
	return !b.Next()
}
