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
	// A scan asks for a sweep if it passed more dead entries than this, and mostly those.
	tolerableDead = 256
	// restFactor is how much longer than a sweep took the next one waits.
	restFactor = 8
)

// sweeper compacts the spans in which scans meet many deleted keys. Otherwise a place where rows come and go, such as
// the open end of a history, is slower to read after each change, until Pebble happens to compact it.
type sweeper struct {
	db  *pebble.DB
	log *slog.Logger
	ctx context.Context
	// busy is set during a sweep and the rest after it.
	busy    atomic.Bool
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func newSweeper(db *pebble.DB, log *slog.Logger) *sweeper {
	s := &sweeper{db: db, log: log}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// consider looks at what a scan of a span has cost, before its iterator is closed.
func (s *sweeper) consider(cursor *pebble.Iterator, span storage.Span) {
	stats := cursor.Stats()
	live := stats.ForwardStepCount[pebble.InterfaceCall] + stats.ReverseStepCount[pebble.InterfaceCall]
	passed := stats.ForwardStepCount[pebble.InternalIterCall] + stats.ReverseStepCount[pebble.InternalIterCall]
	if passed < tolerableDead+4*live || !s.busy.CompareAndSwap(false, true) {
		return
	}
	span = storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
	s.running.Go(func() {
		defer s.busy.Store(false)
		start := time.Now()
		if err := s.sweep(span); err != nil && s.ctx.Err() == nil {
			s.log.Warn("cannot compact deleted keys", "error", err)
		}
		select {
		case <-time.After(restFactor * time.Since(start)):
		case <-s.ctx.Done():
		}
	})
}

func (s *sweeper) sweep(span storage.Span) (err error) {
	defer recoverInto(&err)
	return s.db.Compact(s.ctx, span.Start, span.End, false)
}

func (s *sweeper) stop() {
	s.cancel()
	s.running.Wait()
}
