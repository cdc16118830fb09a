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
	// A flush or a compaction that has failed rests before it writes again: this long, and restFactor times its work.
	flushRest, compactionRest = 100 * time.Millisecond, time.Second
	// damageRest delays each read of a bad block, since Pebble repeats some of its own without a pause.
	damageRest = 20 * time.Millisecond
	// complaintInterval is the least time between two lines in the log about failed work.
	complaintInterval = time.Minute

	flushCategory vfs.DiskWriteCategory = "pebble-memtable-flush"
)

// monitor follows Pebble's work in the background. Left alone, Pebble ends the process at a bad block, and repeats any
// other failed work at once and for ever.
//
// Pebble holds its own lock during most events, so the monitor must not call back into it.
type monitor struct {
	folder folder
	log    *slog.Logger
	fatal  func(error)
	// flushed is set after each flush, for the committer to clear.
	flushed atomic.Bool
	// aborted gets the failure that ends the opening of the store, and closing is closed when the store is.
	aborted chan error
	closing chan struct{}

	mu      sync.Mutex
	opening bool
	// damage is the first that a read has met.
	damage error
	// flushOutputs are the tables that the running flush has made.
	flushOutputs []string
	// flushOutcome is the error of the last flush. It is a failure only if Pebble then reports it as one.
	flushOutcome     error
	flush, compacted attempt
	complained       time.Time
}

// attempt is how the last flush or compaction went.
type attempt struct {
	// began is when it was last let through to write a table.
	began   time.Time
	failure error
	// resumes is when the next may write.
	resumes time.Time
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
		DataCorruption: m.metDamage, BackgroundError: m.failed,
		FlushBegin: m.beganFlush, FlushEnd: m.endedFlush, CompactionEnd: m.endedCompaction,
	}
}

// awaitOpening returns the outcome of pebble.Open, or the failure that keeps it from ever returning.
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

// abortOpening never returns if the store is being opened. Pebble has no way to stop that, so its goroutine is parked
// with its lock held, and touches no file again.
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

func (m *monitor) metDamage(info pebble.DataCorruptionInfo) {
	m.mu.Lock()
	if m.damage == nil {
		m.damage = badBlockError{m.folder.files.PathBase(info.Path)}
		m.log.Error("a read has failed", "error", m.damage, "cause", firstLine(info.Details.Error()))
	}
	m.mu.Unlock()
	m.rest(damageRest)
}

func (m *monitor) beganFlush(pebble.FlushInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushOutputs = nil
}

func (m *monitor) endedFlush(info pebble.FlushInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushOutcome, m.flush.failure = info.Err, nil
	m.flushed.Store(true)
}

func (m *monitor) endedCompaction(info pebble.CompactionInfo) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.compacted.failure = nil
	if info.Err != nil && !errors.Is(info.Err, pebble.ErrCancelledCompaction) {
		m.compacted.fail(info.Err, compactionRest)
	}
}

func (a *attempt) fail(cause error, rest time.Duration) {
	if !a.began.IsZero() {
		rest += restFactor * min(time.Since(a.began), time.Minute)
	}
	*a = attempt{failure: cause, resumes: time.Now().Add(rest)}
}

func (m *monitor) failed(err error) {
	m.mu.Lock()
	ofFlush := m.flushOutcome != nil && errors.Is(err, m.flushOutcome)
	if ofFlush {
		m.flush.fail(err, flushRest)
		m.flushed.Store(true)
	}
	opening, outputs := m.opening, m.flushOutputs
	if !opening && time.Since(m.complained) >= complaintInterval {
		m.complained = time.Now()
		m.log.Error("the store's upkeep has failed, and will be tried again", "error", firstLine(err.Error()))
	}
	m.mu.Unlock()
	if ofFlush && opening {
		for _, path := range outputs {
			_ = m.folder.files.Remove(path) // Otherwise the next start that succeeds does it.
		}
		m.abortOpening(err)
	}
}

func (m *monitor) rest(pause time.Duration) {
	if pause > 0 {
		select {
		case <-time.After(pause):
		case <-m.closing:
		}
	}
}

// admitTable holds back the making of a table while work of its kind rests.
func (m *monitor) admitTable(path string, category vfs.DiskWriteCategory) {
	m.mu.Lock()
	work := &m.compacted
	if category == flushCategory {
		work = &m.flush
		m.flushOutputs = append(m.flushOutputs, path)
	}
	pause := max(0, time.Until(work.resumes))
	work.began = time.Now().Add(pause)
	m.mu.Unlock()
	m.rest(pause)
}

// flushFailure returns why commits cannot be moved from memory to tables for now, or nil.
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

func (m *monitor) compactionsFail() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.compacted.failure != nil || m.damage != nil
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

// pacedFS lets a monitor delay new tables. That is where Pebble's work can wait without holding its lock.
type pacedFS struct {
	vfs.FS
	monitor *monitor
}

func (p pacedFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasSuffix(path, tableSuffix) {
		p.monitor.admitTable(path, category)
	}
	return p.FS.Create(path, category)
}

func (p pacedFS) Unwrap() vfs.FS { return p.FS }
