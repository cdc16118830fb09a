package etcdstore

import (
	"bytes"

	"github.com/tidwall/btree"

	"github.com/meanwhiledb/meanwhile/storage"
)

// segment is a span whose contents are known. It holds no key other than its start, and holds that only if value is
// not nil.
type segment struct {
	storage.Span
	value []byte
	// since is a version from which the span has had these contents, up to the head.
	since uint64
}

// segmentOverhead is roughly the bytes of memory that a segment needs beside its keys and value.
const segmentOverhead = 128

func (s segment) size() int { return len(s.Start) + len(s.End) + len(s.value) + segmentOverhead }

// cache holds disjoint segments. Since these cover ranges, it knows which keys are absent, and can answer scans. When
// it exceeds its limit in bytes, it is emptied.
type cache struct {
	segments    *btree.BTreeG[segment]
	size, limit int
}

func newCache(limit int) cache {
	less := func(a, b segment) bool { return bytes.Compare(a.Start, b.Start) < 0 }
	return cache{segments: btree.NewBTreeGOptions(less, btree.Options{NoLocks: true}), limit: limit}
}

// segmentAt returns a pivot with which to search the tree for a key.
func segmentAt(key []byte) segment { return segment{Span: storage.Span{Start: key}} }

// put replaces whatever is cached for a segment's span.
func (c *cache) put(added segment) {
	c.invalidate(added.Span)
	c.add(added)
	if c.size > c.limit {
		*c = newCache(c.limit)
	}
}

// add inserts a segment, which must not overlap any other.
func (c *cache) add(added segment) {
	if !added.Empty() {
		c.segments.Set(added)
		c.size += added.size()
	}
}

// invalidate removes a span from the cache. The parts of segments that lie outside it are kept.
func (c *cache) invalidate(span storage.Span) {
	var overlapping []segment
	c.walk(span, storage.Ascending, func(found segment) bool {
		overlapping = append(overlapping, found)
		return true
	})
	for _, old := range overlapping {
		c.segments.Delete(old)
		c.size -= old.size()
		c.add(segment{Span: storage.Span{Start: old.Start, End: span.Start}, value: old.value, since: old.since})
		c.add(segment{Span: storage.Span{Start: span.End, End: old.End}, since: old.since})
	}
}

// walk visits the segments that overlap a span, until visit returns false.
func (c *cache) walk(span storage.Span, direction storage.Direction, visit func(segment) bool) {
	if direction == storage.Descending {
		c.segments.Descend(segmentAt(span.End), func(found segment) bool {
			if bytes.Equal(found.Start, span.End) {
				return true // This segment lies just after the span.
			}
			return bytes.Compare(found.End, span.Start) > 0 && visit(found)
		})
		return
	}

	// The first segment may begin before the span.
	first := segmentAt(span.Start)
	c.segments.Descend(first, func(found segment) bool {
		if found.Contains(span.Start) {
			first = found
		}
		return false
	})
	c.segments.Ascend(first, func(found segment) bool {
		return bytes.Compare(found.Start, span.End) < 0 && visit(found)
	})
}

// page is the complete contents of a span, in key order.
type page struct {
	span    storage.Span
	entries []storage.Write
}

// fill caches a page, whose span must not have been written after the version since.
func (c *cache) fill(read page, since uint64) {
	c.invalidate(read.span)
	next := segment{Span: read.span, since: since}
	for _, entry := range read.entries {
		next.End = entry.Key
		c.add(next)
		next.Start, next.value = entry.Key, entry.Value
	}
	next.End = read.span.End
	c.put(next)
}

// maxEmptySegments bounds a walk over the empty segments that deleted keys leave behind. Beyond it, the span is read
// from etcd again, which replaces them with one segment.
const maxEmptySegments = 256

// read returns up to limit cached entries of a span at a version, in scan order, and the rest of the span after them.
// If the cache lacks the end where the scan begins, rest is the whole span, and gap is the part of it that comes before
// the first cached segment.
func (c *cache) read(
	span storage.Span, direction storage.Direction, version uint64, limit int,
) (entries []storage.Write, rest, gap storage.Span) {
	rest, gap = span, span
	passed := 0
	c.walk(span, direction, func(found segment) bool {
		passed++
		if passed-len(entries) > maxEmptySegments {
			if entries == nil {
				rest = span
			}
			return false
		}
		switch {
		case found.since > version:
			return false
		case direction == storage.Ascending && bytes.Compare(found.Start, rest.Start) > 0:
			gap.End = found.Start
			return false
		case direction == storage.Descending && bytes.Compare(found.End, rest.End) < 0:
			gap.Start = found.End
			return false
		case found.value != nil && rest.Contains(found.Start):
			entries = append(entries, storage.Write{Key: found.Start, Value: found.value})
		}
		rest = remainingAfter(rest, found.Span, direction)
		return len(entries) < limit
	})
	return entries, rest, gap
}

// remainingAfter returns the part of a span that a scan has left once it has passed another.
func remainingAfter(span, passed storage.Span, direction storage.Direction) storage.Span {
	if direction == storage.Ascending {
		return storage.Span{Start: passed.End, End: span.End}
	}
	return storage.Span{Start: span.Start, End: passed.Start}
}
