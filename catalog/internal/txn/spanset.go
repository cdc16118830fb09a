package txn

import (
	"bytes"
	"slices"

	"github.com/meanwhiledb/meanwhile/storage"
)

// spanSet is a growing set of keys, given as spans. Once it is very large it may also claim keys that lie between two
// spans of one space. The zero value is empty.
type spanSet struct {
	// merged is nil until it is needed, since most transactions have little in their sets.
	merged *storage.Tracker
	// sorted is the contents of merged. recent holds the spans that were added since.
	sorted, recent []storage.Span
}

// maxUnsortedSpans is how many spans a lookup scans one by one.
const maxUnsortedSpans = 256

func (s *spanSet) add(spans ...storage.Span) {
	s.recent = append(s.recent, spans...)
	if len(s.recent) > max(maxUnsortedSpans, len(s.sorted)) {
		s.spans()
	}
}

// spans returns the set as disjoint spans in key order. They are valid until the next call of a method.
func (s *spanSet) spans() []storage.Span {
	if len(s.recent) > 0 {
		if s.merged == nil {
			s.merged = &storage.Tracker{SameGroup: inSameSpace}
		}
		for _, span := range s.recent {
			s.merged.Add(span)
		}
		s.sorted = s.merged.Spans()
		s.recent = s.recent[:0]
	}
	return s.sorted
}

func (s *spanSet) contains(key []byte) bool {
	if len(s.recent) > maxUnsortedSpans {
		s.spans()
	}
	if slices.ContainsFunc(s.recent, func(span storage.Span) bool { return span.Contains(key) }) {
		return true
	}
	after, startsAtKey := slices.BinarySearchFunc(s.sorted, key, func(span storage.Span, key []byte) int {
		return bytes.Compare(span.Start, key)
	})
	return startsAtKey || after > 0 && s.sorted[after-1].Contains(key)
}
