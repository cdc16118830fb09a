// Package sequence hands out AUTO_INCREMENT numbers and the numbers of spaces, outside transactions.
//
// The store holds the first unreserved number of each sequence. A server reserves a block of numbers with one durable
// commit, and serves them from memory. Start reading at [Pool.Take].
//
// Invariants:
//
//  1. A number is reserved durably before it is handed out. So a crash leaves a gap, and never a repeat.
//  2. In a shared store only the latest block of any server is used. So numbers rise from one statement to the next,
//     and pass over those that users chose, whichever servers the statements come through. Since a later block wastes
//     the rest of the one before, blocks there start small, and grow while no other server reserves one.
package sequence

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// A block holds 1/blockFraction of its first number, within these limits. Gaps thus stay small beside the numbers.
const (
	minBlock      = 8
	maxBlock      = 1 << 16
	blockFraction = 32
)

// Pool holds the blocks of one server. It is safe for concurrent use.
type Pool struct {
	engine storage.Engine
	// shared is the same storage engine if other servers use it too, and otherwise nil.
	shared storage.Shared

	// mu guards the map. Each block has its own lock.
	mu     sync.Mutex
	blocks map[schema.Space]*block
}

// block holds the unused numbers that are reserved: from next up to, and without, limit.
type block struct {
	sync.Mutex
	next, limit uint64
	// size is how many numbers were reserved.
	size uint64
	// users counts the goroutines that hold the lock or wait for it.
	users atomic.Int64
}

// NewPool returns a pool without blocks.
func NewPool(engine storage.Engine) *Pool {
	shared, _ := engine.(storage.Shared)
	return &Pool{engine: engine, shared: shared, blocks: map[schema.Space]*block{}}
}

// Take returns the next number. Once it has reached the greatest uint64, it returns that again.
func (p *Pool) Take(ctx context.Context, s schema.Sequence) (uint64, error) {
	b, err := p.lockBlock(s)
	if err != nil {
		return 0, err
	}
	defer b.unlock()

	if b.next == b.limit {
		if err := p.reserve(ctx, s, b, 0); err != nil {
			return 0, err
		}
	}
	taken := b.next
	b.next = saturatingAdd(taken, 1)
	return taken, nil
}

// Skip makes all later numbers greater than one that a user chose.
func (p *Pool) Skip(ctx context.Context, s schema.Sequence, used uint64) error {
	b, err := p.lockBlock(s)
	if err != nil {
		return err
	}
	defer b.unlock()

	if used >= b.limit {
		if err := p.reserve(ctx, s, b, used); err != nil {
			return err
		}
	}
	b.next = max(b.next, saturatingAdd(used, 1))
	return nil
}

// Peek returns the number that Take would return, without taking it.
func (p *Pool) Peek(ctx context.Context, s schema.Sequence) (uint64, error) {
	b, err := p.lockBlock(s)
	if err != nil {
		return 0, err
	}
	defer b.unlock()
	if b.next < b.limit {
		return b.next, nil
	}

	snapshot, err := p.engine.Snapshot(ctx)
	if err != nil {
		return 0, err
	}
	defer snapshot.Release()
	return firstUnreserved(snapshot, s)
}

// lockBlock locks and returns this server's block of a sequence. It empties the block if another server had reserved a
// later one when the statement began.
func (p *Pool) lockBlock(s schema.Sequence) (_ *block, err error) {
	var unreserved uint64
	if p.shared != nil {
		recent := p.shared.Recent()
		defer recent.Release()
		unreserved, err = firstUnreserved(recent, s)
		if err != nil {
			return nil, err
		}
	}

	p.mu.Lock()
	b := p.blocks[s.ID]
	if b == nil {
		b = new(block)
		p.blocks[s.ID] = b
	}
	p.mu.Unlock()

	b.users.Add(1)
	b.Lock()
	if b.limit < unreserved {
		b.next = b.limit
	}
	return b, nil
}

func (b *block) unlock() {
	b.users.Add(-1)
	b.Unlock()
}

func saturatingAdd(a, b uint64) uint64 { return a + min(b, math.MaxUint64-a) }

func firstUnreserved(from storage.Reader, s schema.Sequence) (uint64, error) {
	stored, err := from.Get(schema.SequenceKey(s.ID))
	if stored == nil || err != nil {
		return s.Start, err
	}
	first, _, err := keycode.Uint(stored)
	return first, err
}

// reserve replaces a locked block with a new one that starts at or after least.
func (p *Pool) reserve(ctx context.Context, s schema.Sequence, b *block, least uint64) error {
	for {
		var next, limit uint64
		err := p.update(ctx, s, func(unreserved uint64) (uint64, bool) {
			next = max(unreserved, least)
			limit = saturatingAdd(next, p.nextBlockSize(b, next, unreserved == b.limit))
			return limit, true
		})
		if errors.Is(err, storage.ErrConflict) {
			continue
		}
		if err != nil {
			return err
		}
		b.next, b.limit, b.size = next, limit, limit-next
		return nil
	}
}

// nextBlockSize returns how many numbers to reserve, from first on. uncontended says that no other server has reserved
// a block since the old one.
func (p *Pool) nextBlockSize(old *block, first uint64, uncontended bool) uint64 {
	size := min(max(minBlock, first/blockFraction), maxBlock)
	waiting := uint64(old.users.Load())
	switch {
	case p.shared == nil:
		return size
	case uncontended:
		return max(waiting, min(size, 2*old.size))
	default:
		return waiting
	}
}

// update replaces the first unreserved number with a function of it, unless that function declines. It returns
// [storage.ErrConflict] if the number changed meanwhile.
func (p *Pool) update(ctx context.Context, s schema.Sequence, change func(unreserved uint64) (uint64, bool)) error {
	snapshot, err := p.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer snapshot.Release()
	unreserved, err := firstUnreserved(snapshot, s)
	if err != nil {
		return err
	}
	unreserved, changed := change(unreserved)
	if !changed {
		return nil
	}

	key := schema.SequenceKey(s.ID)
	return p.engine.Commit(ctx, storage.Batch{
		Writes:   []storage.Write{{Key: key, Value: keycode.AppendUint(nil, unreserved)}},
		Premises: []storage.Premise{{Snapshot: snapshot, Spans: []storage.Span{storage.KeySpan(key)}}},
	})
}

// Close gives back the unused numbers of each block that is still the latest, so that a clean stop leaves no gap. The
// pool must be idle.
func (p *Pool) Close(ctx context.Context) error {
	for id, b := range p.blocks {
		if p.shared != nil {
			// Keep at least the first number. Otherwise another server's earlier block would be the latest again.
			b.next = max(b.next, saturatingAdd(b.limit-b.size, 1))
		}
		if b.next >= b.limit {
			continue
		}

		err := p.update(ctx, schema.Sequence{ID: id}, func(unreserved uint64) (uint64, bool) {
			return b.next, unreserved == b.limit
		})
		if errors.Is(err, storage.ErrUnavailable) || errors.Is(err, storage.ErrFull) {
			return nil // That leaves gaps, which do no harm.
		}
		if err != nil && !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
	return nil
}
