package pebblestore

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	// reclaimDelay is how often pending drops are examined. It also lets drops that come together be handled together.
	reclaimDelay = 250 * time.Millisecond
	// Drops that would free less than minReclaimBytes are left to Pebble's own compactions.
	minReclaimBytes = 64 << 10
)

// reclaimer frees disk space after range deletions, by compacting their spans once no snapshot can read the old
// contents. Pebble would do that only after later writes have filled its memtable.
type reclaimer struct {
	db      *pebble.DB
	folder  folder
	log     *slog.Logger
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// pending is in commit order.
	pending []pendingDrop
	// working is set while a goroutine runs work.
	working bool
}

// pendingDrop is a deleted span. Only snapshots with a sequence number below its own can read the old contents.
type pendingDrop struct {
	span     storage.Span
	sequence pebble.SeqNum
}

func newReclaimer(db *pebble.DB, f folder, log *slog.Logger) *reclaimer {
	r := &reclaimer{db: db, folder: f, log: log}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	return r
}

// add schedules the spans that a batch has dropped. end is the first sequence number after that batch.
func (r *reclaimer) add(spans []storage.Span, end pebble.SeqNum) {
	if len(spans) == 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, span := range spans {
		cloned := storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
		r.pending = append(r.pending, pendingDrop{cloned, end})
	}
	if !r.working {
		r.working = true
		r.running.Go(r.work)
	}
}

// work reclaims until nothing is pending. After each round it also pauses for as long as the round took.
func (r *reclaimer) work() {
	for pause := time.Duration(0); !r.stopIfIdle(); {
		select {
		case <-time.After(reclaimDelay + pause):
		case <-r.ctx.Done():
			return
		}
		start := time.Now()
		if err := r.reclaim(r.takeUnreachable()); err != nil && r.ctx.Err() == nil {
			r.log.Warn("cannot free the disk of dropped data", "error", translateError(err))
		}
		pause = time.Since(start)
	}
}

// stopIfIdle clears working if nothing is pending, and reports whether it did.
func (r *reclaimer) stopIfIdle() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.working = len(r.pending) > 0
	return !r.working
}

// takeUnreachable removes and returns the pending spans whose old contents no snapshot can read any more.
func (r *reclaimer) takeUnreachable() (spans []storage.Span) {
	oldest := r.db.Metrics().Snapshots.EarliestSeqNum
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.pending) > 0 && r.pending[0].sequence <= oldest {
		spans = append(spans, r.pending[0].span)
		r.pending = r.pending[1:]
	}
	return storage.MergeSpans(spans)
}

// reclaim compacts the spans, if they take enough disk space to be worth it.
func (r *reclaimer) reclaim(spans []storage.Span) (err error) {
	defer recoverInto(&err)
	var stored []storage.Span
	var total uint64
	for _, span := range spans {
		size, err := r.db.EstimateDiskUsage(span.Start, span.End)
		if err != nil {
			return err
		}
		if size > 0 {
			stored = append(stored, span)
			total += size
		}
	}
	if total < minReclaimBytes {
		return nil
	}

	// Replace the logs twice. The first time, Pebble recycles an old log, which keeps its size. The second time, it has
	// none left and creates a new file.
	for range 2 {
		if err := r.replaceLogs(); err != nil {
			return err
		}
	}
	for _, span := range stored {
		if err := r.db.Compact(r.ctx, span.Start, span.End, false); err != nil {
			return err
		}
	}
	return nil
}

// replaceLogs flushes all commits so far, and deletes the write-ahead logs that Pebble would keep for recycling.
func (r *reclaimer) replaceLogs() error {
	names, err := r.folder.files.List(r.folder.dir)
	if err != nil {
		return err
	}
	flushed, err := r.db.AsyncFlush()
	if err != nil {
		return err
	}
	select {
	case <-flushed:
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
	for _, log := range numbered(names, "", logSuffix) {
		if err := r.folder.files.Remove(r.folder.path(log.name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (r *reclaimer) stop() {
	r.cancel()
	r.running.Wait()
}
