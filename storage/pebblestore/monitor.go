package pebblestore

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	// After a flush or a compaction has failed, the next one waits this long before it writes, plus backoffFactor
	// times as long as the failed one ran.
	flushBackoff      = 100 * time.Millisecond
	compactionBackoff = time.Second
	// badBlockDelay slows each read of a bad block, since Pebble retries some of its own reads without a pause.
	badBlockDelay = 20 * time.Millisecond
	// errorLogInterval is the least time between two log lines about failed background work.
	errorLogInterval = time.Minute

	// flushCategory is how Pebble marks the files that a flush creates.
	flushCategory vfs.DiskWriteCategory = "pebble-memtable-flush"
)

// monitor listens to Pebble's background work, records its failures, and makes retries back off. Without it, Pebble
// ends the process at a bad block, and retries any other failed work at once and for ever.
//
// Pebble holds its own lock during most events, so the monitor must not call back into Pebble.
type monitor struct {
	folder folder
	log    *slog.Logger
	fatal  func(error)
	// flushed is set after each flush. [Store.applyBackpressure] clears it.
	flushed atomic.Bool
	// aborted receives the background failure that keeps pebble.Open from returning.
	aborted chan error
	// closing is closed when the store is, to cut delays short.
	closing chan struct{}

	mu sync.Mutex
	// opening is set until pebble.Open has returned.
	opening bool
	// damage describes the first bad block that any read has met.
	damage error
	// flushOutputs are the paths of the table files that the running flush has created.
	flushOutputs []string
	// flushOutcome is the error with which the last flush ended. Some are harmless, so it counts as a failure only if
	// Pebble goes on to report it as a background error.
	flushOutcome      error
	flush, compaction jobState
	lastLogged        time.Time
}

// jobState describes the last flush, or the last compaction.
type jobState struct {
	// began is when the job was last allowed to create a table file.
	began   time.Time
	failure error
	// resumeAt is the earliest time at which the next job of this kind may create one.
	resumeAt time.Time
}

func newMonitor(f folder, options Options) *monitor {
	m := &monitor{
		folder: f, log: options.Logger, fatal: options.Fatal, opening: true,
		aborted: make(chan error, 1), closing: make(chan struct{}),
	}
	m.flushed.Store(true)
	return m
}

func (m *monitor) events() *pebble.EventListener {
	return &pebble.EventListener{
		DataCorruption:  m.onCorruption,
		BackgroundError: m.onBackgroundError,
		FlushBegin:      m.onFlushBegin,
		FlushEnd:        m.onFlushEnd,
		CompactionEnd:   m.onCompactionEnd,
	}
}

// awaitOpening returns the result of pebble.Open, or the background failure that keeps it from ever returning.
func (m *monitor) awaitOpening(opened <-chan error) (err error) {
	select {
	case err = <-opened:
	case err = <-m.aborted:
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.opening = false
	if len(m.aborted) > 0 {
		return <-m.aborted
	}
	return err
}

// abortOpening makes awaitOpening fail, and then blocks for ever. Pebble has no way to cancel pebble.Open, so the
// calling goroutine is parked with Pebble's lock held, and no file is touched again. Once the store is open, it does
// nothing.
func (m *monitor) abortOpening(cause error) {
	m.mu.Lock()
	opening := m.opening
	if opening && len(m.aborted) == 0 {
		m.aborted <- cause
	}
	m.mu.Unlock()
	if opening {
		select {}
	}
}

func (m *monitor) onCorruption(info pebble.DataCorruptionInfo) {
	m.mu.Lock()
	if m.damage == nil {
		m.damage = badBlockError{m.folder.files.PathBase(info.Path)}
		m.log.Error("a read has failed", "error", m.damage, "cause", firstLine(info.Details.Error()))
	}
	m.mu.Unlock()
	m.sleep(badBlockDelay)
}

func (m *monitor) onFlushBegin(pebble.FlushInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushOutputs = nil
}

func (m *monitor) onFlushEnd(info pebble.FlushInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushOutcome, m.flush.failure = info.Err, nil
	m.flushed.Store(true)
}

func (m *monitor) onCompactionEnd(info pebble.CompactionInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.compaction.failure = nil
	if info.Err != nil && !errors.Is(info.Err, pebble.ErrCancelledCompaction) {
		m.compaction.fail(info.Err, compactionBackoff)
	}
}

// fail records a failure, and sets the time before which the job is not retried.
func (j *jobState) fail(cause error, backoff time.Duration) {
	if !j.began.IsZero() {
		backoff += backoffFactor * min(time.Since(j.began), time.Minute)
	}
	*j = jobState{failure: cause, resumeAt: time.Now().Add(backoff)}
}

// onBackgroundError logs a failure. A failed flush also makes commits fail, or aborts the opening of the store.
func (m *monitor) onBackgroundError(err error) {
	m.mu.Lock()
	fromFlush := m.flushOutcome != nil && errors.Is(err, m.flushOutcome)
	if fromFlush {
		m.flush.fail(err, flushBackoff)
		m.flushed.Store(true)
	}
	opening, outputs := m.opening, m.flushOutputs
	if !opening && time.Since(m.lastLogged) >= errorLogInterval {
		m.lastLogged = time.Now()
		m.log.Error("the store's upkeep has failed, and will be tried again", "error", firstLine(err.Error()))
	}
	m.mu.Unlock()

	if fromFlush && opening {
		for _, path := range outputs {
			_ = m.folder.files.Remove(path) // If this fails, the next successful start deletes the file.
		}
		m.abortOpening(err)
	}
}

// sleep waits for the given time, or until the store is closed.
func (m *monitor) sleep(pause time.Duration) {
	if pause > 0 {
		select {
		case <-time.After(pause):
		case <-m.closing:
		}
	}
}

// beforeCreateTable delays the creation of a table file while its kind of job is backing off.
func (m *monitor) beforeCreateTable(path string, category vfs.DiskWriteCategory) {
	m.mu.Lock()
	job := &m.compaction
	if category == flushCategory {
		job = &m.flush
		m.flushOutputs = append(m.flushOutputs, path)
	}
	pause := max(0, time.Until(job.resumeAt))
	job.began = time.Now().Add(pause)
	m.mu.Unlock()
	m.sleep(pause)
}

// flushFailure returns why the memtable cannot be flushed at the moment, or nil.
func (m *monitor) flushFailure() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch cause := m.flush.failure; {
	case cause == nil:
		return nil
	case vfs.IsNoSpaceError(cause):
		return fmt.Errorf("%w: free some space on its disk", storage.ErrFull)
	default:
		return fmt.Errorf("the store takes no writes while its disk fails (%w): mend the disk", cause)
	}
}

// compactionsFail reports whether waiting for compactions may be in vain.
func (m *monitor) compactionsFail() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.compaction.failure != nil || m.damage != nil
}

// Infof, Errorf and Fatalf implement [pebble.Logger].
func (m *monitor) Infof(format string, args ...any) {
	m.log.Debug("pebble", "message", fmt.Sprintf(format, args...))
}

func (m *monitor) Errorf(format string, args ...any) {
	m.log.Error("pebble", "message", fmt.Sprintf(format, args...))
}

func (m *monitor) Fatalf(format string, args ...any) {
	cause := fmt.Errorf(format, args...)
	for _, arg := range args {
		if err, is := arg.(error); is {
			cause = err
		}
	}
	m.abortOpening(cause)
	m.Errorf(format, args...)
	m.fatal(cause)
}

// backoffFS lets a monitor delay the creation of table files. That is the point at which a flush or a compaction can
// wait without holding Pebble's lock.
type backoffFS struct {
	vfs.FS
	monitor *monitor
}

func (p backoffFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasSuffix(path, tableSuffix) {
		p.monitor.beforeCreateTable(path, category)
	}
	return p.FS.Create(path, category)
}

func (p backoffFS) Unwrap() vfs.FS { return p.FS }
