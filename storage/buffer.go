package storage

import (
	"bytes"

	"github.com/tidwall/btree"
)

// Buffer is a write buffer: it holds uncommitted writes in key order. The zero value is empty.
//
// It is copy-on-write, so a savepoint ([Buffer.Clone]) costs constant time and an open iterator never sees later
// writes.
type Buffer struct {
	state *bufferState
	size  int
}

// bufferState is one version of a buffer's contents.
type bufferState struct {
	tree *btree.BTreeG[Write]
	// sharedBy counts the clones and open iterators that read the tree. While there are any, a write copies it.
	sharedBy int
	// hint is the position of the last write. It speeds up the next write or scan, which is often nearby.
	hint btree.PathHint
	// idleCursor is kept from a closed scan for reuse, since a bulk load scans once or twice for each row.
	idleCursor *btree.IterG[Write]
}

// entryOverhead is roughly the bytes of memory that the tree needs for a write, beside its key and value.
const entryOverhead = 64

// Set writes value under key, or deletes the key if value is nil. The buffer keeps both slices.
func (b *Buffer) Set(key, value []byte) {
	switch {
	case b.state == nil:
		less := func(x, y Write) bool { return bytes.Compare(x.Key, y.Key) < 0 }
		b.state = &bufferState{tree: btree.NewBTreeGOptions(less, btree.Options{Degree: 16, NoLocks: true})}
	case b.state.sharedBy > 0:
		b.state = &bufferState{tree: b.state.tree.Copy()}
	}

	old, replaced := b.state.tree.SetHint(Write{key, value}, &b.state.hint)
	if replaced {
		b.size += len(value) - len(old.Value)
	} else {
		b.size += len(key) + len(value) + entryOverhead
	}
}

// Clone returns an independent copy, in constant time.
func (b *Buffer) Clone() Buffer {
	if b.state != nil {
		b.state.sharedBy++
	}
	return *b
}

// Detach returns a copy that shares no mutable state with b, so that another goroutine may read it while b is
// written. It takes constant time.
func (b *Buffer) Detach() Buffer {
	if b.state == nil {
		return Buffer{}
	}
	return Buffer{state: &bufferState{tree: b.state.tree.Copy()}, size: b.size}
}

// Same reports whether b is unchanged since clone was taken from it.
func (b *Buffer) Same(clone *Buffer) bool { return b.state == clone.state }

// Empty reports whether nothing was written.
func (b *Buffer) Empty() bool { return b.state == nil }

// Size estimates the bytes of memory held.
func (b *Buffer) Size() int { return b.size }

// Lookup returns what was written under key, and whether anything was.
func (b *Buffer) Lookup(key []byte) (value []byte, written bool) {
	if b.state == nil {
		return nil, false
	}
	write, written := b.state.tree.Get(Write{Key: key})
	return write.Value, written
}

// Vacant reports whether the buffer has no write within a span.
func (b *Buffer) Vacant(span Span) bool {
	writes := b.scan(span, Ascending)
	found := writes.Next()
	_ = writes.Close() // A buffer's iterator has no errors.
	return !found
}

// Writes lists the writes in key order.
func (b *Buffer) Writes() []Write {
	if b.state == nil {
		return nil
	}
	return b.state.tree.Items()
}

// Scan visits the writes within span. A deletion has a nil value.
func (b *Buffer) Scan(span Span, direction Direction) Iterator {
	return new(b.scan(span, direction))
}

func (b *Buffer) scan(span Span, direction Direction) bufferIterator {
	state := b.state
	if state == nil {
		return bufferIterator{}
	}
	cursor := state.idleCursor
	state.idleCursor = nil
	if cursor == nil {
		cursor = new(btree.IterG[Write])
	}
	cursor.Init(state.tree, false)
	state.sharedBy++
	return bufferIterator{state: state, cursor: cursor, span: span, direction: direction}
}

type bufferIterator struct {
	state     *bufferState
	cursor    *btree.IterG[Write]
	span      Span
	direction Direction
	started   bool
}

func (it *bufferIterator) Next() bool {
	return it.state != nil && it.step() && it.span.Contains(it.Key())
}

// step moves the cursor. The first call seeks to the end of the span where the scan begins.
func (it *bufferIterator) step() bool {
	started := it.started
	it.started = true
	switch {
	case started && it.direction == Ascending:
		return it.cursor.Next()
	case started:
		return it.cursor.Prev()
	case it.direction == Ascending:
		return it.cursor.SeekHint(Write{Key: it.span.Start}, &it.state.hint)
	case it.cursor.SeekHint(Write{Key: it.span.End}, &it.state.hint):
		return it.cursor.Prev()
	default:
		return it.cursor.Last()
	}
}

func (it *bufferIterator) Key() []byte   { return it.cursor.Item().Key }
func (it *bufferIterator) Value() []byte { return it.cursor.Item().Value }

func (it *bufferIterator) Close() error {
	if it.state != nil {
		it.cursor.Release()
		it.state.sharedBy--
		it.state.idleCursor = it.cursor
		it.state, it.cursor = nil, nil
	}
	return nil
}
