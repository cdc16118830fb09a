package pebblestore

import (
	"bytes"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	// A scan triggers a compaction if it skipped more deleted entries than this, and they were most of what it read.
	maxSkippedTombstones = 256
	// backoffFactor limits optional or failing background work: after it, wait this many times as long as it took.
	backoffFactor = 8
)

// tombstoneCompactor compacts the spans in which scans skip many deleted keys. Without it, a span where rows come and
// go, such as the end of a timeline, gets slower to read with each change until Pebble happens to compact it.
type tombstoneCompactor struct {
	db  *pebble.DB
	log *slog.Logger
	ctx context.Context
	// busy is set during a compaction and the pause after it, and always in a read-only store.
	busy    atomic.Bool
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func newTombstoneCompactor(db *pebble.DB, log *slog.Logger) *tombstoneCompactor {
	c := &tombstoneCompactor{db: db, log: log}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	return c
}

// observeScan starts a compaction of the span if the finished scan skipped too many deleted keys. It must be called
// before the iterator is closed.
func (c *tombstoneCompactor) observeScan(cursor *pebble.Iterator, span storage.Span) {
	stats := cursor.Stats()
	returned := stats.ForwardStepCount[pebble.InterfaceCall] + stats.ReverseStepCount[pebble.InterfaceCall]
	visited := stats.ForwardStepCount[pebble.InternalIterCall] + stats.ReverseStepCount[pebble.InternalIterCall]
	if visited < maxSkippedTombstones+4*returned {
		return
	}
	if acquired := c.busy.CompareAndSwap(false, true); !acquired {
		return
	}

	span = storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
	c.running.Go(func() {
		defer c.busy.Store(false)
		start := time.Now()
		if err := c.compact(span); err != nil && c.ctx.Err() == nil {
			c.log.Warn("cannot compact deleted keys", "error", err)
		}
		select {
		case <-time.After(backoffFactor * time.Since(start)):
		case <-c.ctx.Done():
		}
	})
}

func (c *tombstoneCompactor) compact(span storage.Span) (err error) {
	defer recoverInto(&err)
	return c.db.Compact(c.ctx, span.Start, span.End, false)
}

func (c *tombstoneCompactor) stop() {
	c.cancel()
	c.running.Wait()
}
