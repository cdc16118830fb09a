package storage

import (
	"bytes"
	"slices"
)

// Gaps wraps a reader of an unchanging state, and remembers spans that hold no keys, so that a scan within one of them
// reads nothing. It serves bulk loads, which scan for the neighbours of each new row, and nearly always in the same
// empty span as for the row before.
//
// Every so often a scan looks ahead to the next stored key, and the span up to that key is remembered.
type Gaps struct {
	Reader
	// Horizon returns the key at which a look-ahead from the given key should stop.
	Horizon func(key []byte) []byte
	// known holds the most recently found empty spans, newest first.
	known [4]Span
	// useful is set if one of them has answered a query since the last look-ahead.
	useful bool
	// scans counts the scans that reached the reader since the last look-ahead.
	scans int
	// backoff is added to the interval between look-aheads. It doubles while they are of no use.
	backoff int
}

// Both limits count scans. With them, a small commit never looks ahead, and one with scattered keys seldom does.
const (
	minLookAheadInterval = 16
	maxBackoff           = 1024
)

// Vacant reports whether a span is known to hold no key. It reads nothing.
func (g *Gaps) Vacant(span Span) bool {
	known := slices.ContainsFunc(g.known[:], func(gap Span) bool { return gap.Covers(span) })
	g.useful = g.useful || known
	return known
}

// Scan implements [Reader].
func (g *Gaps) Scan(span Span, direction Direction) Iterator {
	if g.Vacant(span) {
		return emptyIterator{}
	}
	g.scans++
	if g.scans > minLookAheadInterval+g.backoff {
		g.lookAhead(span.Start)
	}
	return g.Reader.Scan(span, direction)
}

// lookAhead finds the empty span that begins at from, and remembers it.
func (g *Gaps) lookAhead(from []byte) {
	gap := Span{Start: bytes.Clone(from), End: g.Horizon(from)}
	next, _, err := First(g.Reader, gap, Ascending)
	if next != nil {
		gap.End = next
	}
	if err == nil { // An error can be ignored: if it matters, the caller's own scan meets it too.
		copy(g.known[1:], g.known[:])
		g.known[0] = gap
	}

	if g.useful {
		g.backoff = 0
	} else {
		g.backoff = min(2*g.backoff+1, maxBackoff)
	}
	g.scans, g.useful = 0, false
}

type emptyIterator struct{}

func (emptyIterator) Next() bool    { return false }
func (emptyIterator) Key() []byte   { return nil }
func (emptyIterator) Value() []byte { return nil }
func (emptyIterator) Close() error  { return nil }
