package etcdstore

import (
	"bytes"
	"math/big"
	"slices"

	"github.com/meanwhiledb/meanwhile/storage"
)

// Most scans stop after a key or two, so the first page is small. Later pages grow, because for each page etcd counts
// all the keys in the rest of the span. Page sizes count entries, except for pageBytes.
const (
	firstPage  = 32
	pageGrowth = 4
	maxPage    = 16 << 10
	pageBytes  = 4 << 20

	firstCachedPage = 2
	maxCachedPage   = 256
)

// iterator scans a span page by page. It takes each page from the cache if it can, and otherwise from etcd.
type iterator struct {
	from      *snapshot
	direction storage.Direction
	// entries are the current entry and the remainder of its page.
	entries []storage.Write
	// rest is the part of the span after that page.
	rest storage.Span
	err  error
	// passed counts the entries of all pages so far.
	passed int
	// limit is the size of the next page from etcd.
	limit int
	// fetched is set once a page has come from etcd.
	fetched bool
	// oversized is the stack of a descending scan's bisection. Each span on it is shorter than the one before.
	oversized []oversizedSpan
}

// oversizedSpan is a span that had too many keys for one page. It ends where the rest of a descending scan ends.
type oversizedSpan struct {
	// The span begins at start, and its first page ended at firstPageEnd.
	start, firstPageEnd []byte
	// passedAtStart is how many entries the scan will have passed when it reaches start.
	passedAtStart int
}

func (it *iterator) Next() bool {
	if len(it.entries) > 0 {
		it.entries = it.entries[1:]
	}
	for len(it.entries) == 0 && !it.rest.Empty() && it.err == nil {
		it.loadPage()
		it.passed += len(it.entries)
	}
	return len(it.entries) > 0
}

// loadPage loads the next page, which may be empty.
func (it *iterator) loadPage() {
	entries, rest, gap := it.from.cached(it.rest, it.direction, min(firstCachedPage+it.passed, maxCachedPage))
	cacheHit := !bytes.Equal(rest.Start, it.rest.Start) || !bytes.Equal(rest.End, it.rest.End)
	if cacheHit {
		it.entries, it.rest = entries, rest
		return
	}

	if it.fetched {
		gap = it.rest // After a second miss, fetch across the cached parts, since there may be many small gaps.
	}
	it.fetched = true
	var read page
	if it.direction == storage.Ascending {
		read, _, it.err = it.from.fetch(gap, it.limit)
	} else {
		read, it.err = it.fetchLast(gap)
		slices.Reverse(read.entries)
	}
	it.entries = read.entries
	it.rest = remainingAfter(it.rest, read.span, it.direction)
	it.growLimit()
}

// growLimit enlarges the next page, but keeps it within pageBytes if its entries are like those just fetched.
func (it *iterator) growLimit() {
	if len(it.entries) == 0 {
		return
	}
	size := 1
	for _, entry := range it.entries {
		size += len(entry.Key) + len(entry.Value)
	}
	entryBytes := 1 + size/len(it.entries)
	it.limit = max(firstCachedPage, min(it.limit*pageGrowth, maxPage, pageBytes/entryBytes))
}

// fetchLast reads the last keys of a span. For a descending read etcd would load and sort the whole span. So this
// function bisects the span instead, until its upper part fits into one ascending page.
func (it *iterator) fetchLast(span storage.Span) (page, error) {
	it.oversized = slices.DeleteFunc(it.oversized, func(old oversizedSpan) bool { return !span.Contains(old.start) })
	for {
		if last := len(it.oversized) - 1; last >= 0 {
			shortest := it.oversized[last]
			span.Start = shortest.start
			switch {
			case shortest.passedAtStart-it.passed <= it.limit:
				it.oversized = it.oversized[:last] // What is left of it fits into a page.
			case span.Contains(shortest.firstPageEnd):
				span.Start = middle(storage.Span{Start: shortest.firstPageEnd, End: span.End})
			default:
				span.Start = middle(span)
			}
		}

		read, count, err := it.from.fetch(span, it.limit)
		if err != nil || count <= len(read.entries) {
			return read, err
		}
		it.oversized = append(it.oversized, oversizedSpan{
			start:         span.Start,
			firstPageEnd:  read.span.End,
			passedAtStart: it.passed + count,
		})
	}
}

// middle returns a key about halfway through a span, by averaging its bounds as big-endian numbers.
func middle(span storage.Span) []byte {
	width := max(len(span.Start), len(span.End)) + 1
	number := func(key []byte) *big.Int {
		return new(big.Int).SetBytes(slices.Concat(key, make([]byte, width-len(key))))
	}
	sum := new(big.Int).Add(number(span.Start), number(span.End))
	for _, key := range [][]byte{sum.Rsh(sum, 1).FillBytes(make([]byte, width)), storage.Successor(span.Start)} {
		if span.Contains(key) {
			return key
		}
	}
	return span.Start
}

func (it *iterator) Key() []byte   { return it.entries[0].Key }
func (it *iterator) Value() []byte { return it.entries[0].Value }
func (it *iterator) Close() error  { return it.err }
