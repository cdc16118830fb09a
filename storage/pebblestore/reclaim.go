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
	// reclaimDelay gathers the drops that come together, and is how often waiting ones are looked at.
	reclaimDelay = 250 * time.Millisecond
	// Drops that free fewer bytes of tables than this are left to Pebble's own compactions.
	worthReclaiming = 64 << 10
)

// reclaimer frees the disk that dropped spans took. Pebble would do that only once later writes fill its memory table.
type reclaimer struct {
	db      *pebble.DB
	folder  folder
	log     *slog.Logger
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// waiting is in the order of the commits. A goroutine runs while working is set.
	waiting []drop
	working bool
}

// drop is a span that only the snapshots before a sequence number can still read.
type drop struct {
	span   storage.Span
	before pebble.SeqNum
}

func newReclaimer(db *pebble.DB, f folder, log *slog.Logger) *reclaimer {
	r := &reclaimer{db: db, folder: f, log: log}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	return r
}

// add notes the spans that a batch has dropped. end is the sequence number after that batch.
func (r *reclaimer) add(spans []storage.Span, end pebble.SeqNum) {
	if len(spans) == 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, span := range spans {
		own := storage.Span{Start: bytes.Clone(span.Start), End: bytes.Clone(span.End)}
		r.waiting = append(r.waiting, drop{own, end})
	}
	if !r.working {
		r.working = true
		r.running.Go(r.work)
	}
}

func (r *reclaimer) work() {
	for rest := time.Duration(0); !r.finish(); {
		select {
		case <-time.After(reclaimDelay + rest):
		case <-r.ctx.Done():
			return
		}
		start := time.Now()
		if err := r.reclaim(r.takeUnread()); err != nil && r.ctx.Err() == nil {
			r.log.Warn("cannot free the disk of dropped data", "error", explain(err))
		}
		rest = time.Since(start)
	}
}

// finish ends the work if nothing waits, and reports whether it did.
func (r *reclaimer) finish() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.working = len(r.waiting) > 0
	return !r.working
}

// takeUnread removes and returns the spans whose old contents no snapshot can read any more.
func (r *reclaimer) takeUnread() (spans []storage.Span) {
	oldest := r.db.Metrics().Snapshots.EarliestSeqNum
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.waiting) > 0 && r.waiting[0].before <= oldest {
		spans, r.waiting = append(spans, r.waiting[0].span), r.waiting[1:]
	}
	return storage.MergeSpans(spans)
}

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
			stored, total = append(stored, span), total+size
		}
	}
	if total < worthReclaiming {
		return nil
	}
	// The first new log is an old one recycled, and as large. The second is a new file.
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

// replaceLogs flushes all commits so far, and deletes the logs that Pebble would keep for recycling.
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
