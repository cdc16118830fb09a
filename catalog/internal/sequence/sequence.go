// Package sequence hands out numbers outside transactions. A server reserves a block with one durable
// commit and serves it from memory, so a crash leaves a gap and never a repeat.
package sequence

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// A block grows with the numbers, so that gaps stay small beside them.
const (
	minBlock      = 8
	maxBlock      = 1 << 16
	blockFraction = 32
)

// Pool holds the blocks of one server. It is safe for concurrent use.
type Pool struct {
	engine storage.Engine
	mu     sync.Mutex
	blocks map[schema.Space]*block
}

// block is the reserved numbers from next up to, and without, limit.
type block struct {
	sync.Mutex
	next, limit uint64
}

// NewPool returns a pool without blocks.
func NewPool(engine storage.Engine) *Pool {
	return &Pool{engine: engine, blocks: map[schema.Space]*block{}}
}

func (p *Pool) lock(s schema.Sequence) *block {
	p.mu.Lock()
	b := p.blocks[s.ID]
	if b == nil {
		b = new(block)
		p.blocks[s.ID] = b
	}
	p.mu.Unlock()
	b.Lock()
	return b
}

// Take returns the next number. The greatest uint64 repeats.
func (p *Pool) Take(ctx context.Context, s schema.Sequence) (uint64, error) {
	b := p.lock(s)
	defer b.Unlock()
	if b.next == b.limit {
		if err := p.reserve(ctx, s, b, 0); err != nil {
			return 0, err
		}
	}
	taken := b.next
	b.next = plus(taken, 1)
	return taken, nil
}

// Skip makes later numbers greater than one that a user chose.
func (p *Pool) Skip(ctx context.Context, s schema.Sequence, used uint64) error {
	b := p.lock(s)
	defer b.Unlock()
	if used >= b.limit {
		if err := p.reserve(ctx, s, b, used); err != nil {
			return err
		}
	}
	b.next = max(b.next, plus(used, 1))
	return nil
}

// Peek returns what Take would.
func (p *Pool) Peek(ctx context.Context, s schema.Sequence) (uint64, error) {
	b := p.lock(s)
	defer b.Unlock()
	if b.next < b.limit {
		return b.next, nil
	}
	snapshot, err := p.engine.Snapshot(ctx)
	if err != nil {
		return 0, err
	}
	defer snapshot.Release()
	return unreserved(snapshot, s)
}

func plus(a, b uint64) uint64 { return a + min(b, math.MaxUint64-a) }

func unreserved(from storage.Reader, s schema.Sequence) (uint64, error) {
	stored, err := from.Get(schema.SequenceKey(s.ID))
	if stored == nil || err != nil {
		return s.Start, err
	}
	first, _, err := keycode.Uint(stored)
	return first, err
}

// reserve replaces a block by one that starts at or after least.
func (p *Pool) reserve(ctx context.Context, s schema.Sequence, b *block, least uint64) error {
	for {
		var next, limit uint64
		err := p.revise(ctx, s, func(first uint64) (uint64, bool) {
			next = max(first, least)
			limit = plus(next, min(max(minBlock, next/blockFraction), maxBlock))
			return limit, true
		})
		if err == nil {
			b.next, b.limit = next, limit
		}
		if !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
}

// revise stores a function of the first unreserved number, if that has not changed meanwhile.
func (p *Pool) revise(ctx context.Context, s schema.Sequence, change func(first uint64) (uint64, bool)) error {
	snapshot, err := p.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer snapshot.Release()
	first, err := unreserved(snapshot, s)
	if err != nil {
		return err
	}
	first, changed := change(first)
	if !changed {
		return nil
	}
	key := schema.SequenceKey(s.ID)
	return p.engine.Commit(ctx, storage.Batch{
		Writes:   []storage.Write{{Key: key, Value: keycode.AppendUint(nil, first)}},
		Premises: []storage.Premise{{Snapshot: snapshot, Spans: []storage.Span{storage.KeySpan(key)}}},
	})
}

// Close gives back the unused numbers where no later block was reserved. The pool must be idle.
func (p *Pool) Close(ctx context.Context) error {
	for id, b := range p.blocks {
		err := p.revise(ctx, schema.Sequence{ID: id}, func(first uint64) (uint64, bool) {
			return b.next, first == b.limit && b.next < b.limit
		})
		if err != nil && !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
	return nil
}
