package storage

import (
	"bytes"
	"slices"
)

// Tracker is a reader that records the read set: the spans that were read through it.
type Tracker struct {
	Base Reader
	// SameGroup, if set, bounds the memory of a very large read set. It reports whether the gap between two keys may
	// be counted as read, so that their spans can be joined. That can cause needless conflicts, but misses none.
	SameGroup func(a, b []byte) bool
	spans     []Span
	// merged is the number of spans at the front that are already sorted and disjoint.
	merged int
}

// Get implements [Reader].
func (t *Tracker) Get(key []byte) ([]byte, error) {
	t.Add(KeySpan(key))
	return t.Base.Get(key)
}

// Scan implements [Reader]. When the iterator is closed, the part of span that it has passed joins the read set.
func (t *Tracker) Scan(span Span, direction Direction) Iterator {
	return &trackedIterator{Iterator: t.Base.Scan(span, direction), tracker: t, span: span, direction: direction}
}

// Add records a span as read. The tracker keeps its slices.
func (t *Tracker) Add(span Span) {
	// Successive reads of one group often begin at the same key.
	if last := len(t.spans) - 1; last >= t.merged && bytes.Equal(t.spans[last].Start, span.Start) {
		if !t.spans[last].Covers(span) {
			t.spans[last] = span
		}
		return
	}
	t.spans = append(t.spans, span)
	if len(t.spans) > 2*t.merged+1024 {
		t.Spans() // Merge them, so that repeated reads take no more memory.
	}
}

// Spans returns the read set, as disjoint spans in key order.
func (t *Tracker) Spans() []Span {
	t.spans = MergeSpans(t.spans)
	if len(t.spans) > maxSpans && t.SameGroup != nil {
		t.coarsen()
	}
	t.merged = len(t.spans)
	return t.spans
}

// maxSpans is the size above which a read set is coarsened.
const maxSpans = 1 << 17

// coarsen joins every second span to the one before it, where SameGroup allows that.
func (t *Tracker) coarsen() {
	joined := t.spans[:0]
	for i, span := range t.spans {
		if last := len(joined) - 1; i%2 == 1 && t.SameGroup(joined[last].Start, span.Start) {
			joined[last].End = span.End
		} else {
			joined = append(joined, span)
		}
	}
	t.spans = joined
}

// MergeSpans sorts spans in place, joins those that overlap or touch, and drops the empty ones.
func MergeSpans(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return bytes.Compare(a.Start, b.Start) })
	merged := spans[:0]
	for _, span := range spans {
		last := len(merged) - 1
		switch {
		case span.Empty():
		case last < 0 || bytes.Compare(merged[last].End, span.Start) < 0:
			merged = append(merged, span)
		case bytes.Compare(merged[last].End, span.End) < 0:
			merged[last].End = span.End
		}
	}
	return merged
}

type trackedIterator struct {
	Iterator
	tracker   *Tracker
	span      Span
	direction Direction
	// positioned is set while the iterator is on a key. If it is closed there, the keys beyond were not read.
	positioned bool
}

func (it *trackedIterator) Next() bool {
	it.positioned = it.Iterator.Next()
	return it.positioned
}

func (it *trackedIterator) Close() error {
	read := it.span
	if it.positioned && it.direction == Ascending {
		read.End = Successor(it.Key())
	} else if it.positioned {
		read.Start = bytes.Clone(it.Key())
	}
	it.tracker.Add(read)
	return it.Iterator.Close()
}
