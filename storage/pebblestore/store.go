package pebblestore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

// Options configure a store. The zero value gives the defaults.
type Options struct {
	// CacheBytes is the size of the block cache, which includes the memtables.
	CacheBytes int64
	// HistoryBytes bounds the in-memory log of recently written keys.
	HistoryBytes int
	// Fatal is called when Pebble cannot go on, and must not return. By default it panics. A commit recovers from
	// that panic and returns an error; in background work it ends the process.
	Fatal func(error)
	// MustExist makes Open fail instead of creating a store.
	MustExist bool
	// ReadOnly opens the store without changing any file, so it works on a read-only mount. It implies MustExist.
	ReadOnly bool
	// RequiredKeys are keys without which the store is of no use. Open fails if one of them lies in a bad block.
	RequiredKeys [][]byte
	FS           vfs.FS
	Logger       *slog.Logger
}

const (
	defaultCacheBytes   = 256 << 20
	defaultHistoryBytes = 16 << 20
	memTableBytes       = 32 << 20
)

// Store is a [storage.Engine] in a folder.
type Store struct {
	db       *pebble.DB
	folder   folder
	readOnly bool
	wal      *walFS
	lock     io.Closer

	// Background work.
	monitor    *monitor
	reclaimer  *reclaimer
	tombstones *tombstoneCompactor

	// Caches for reads.
	values      *getCache
	lastEntries *lastEntryCache
	iterators   iteratorPool

	// mu guards the fields from here to failure.
	mu sync.Mutex
	// published is the snapshot that new readers get.
	published *sharedSnapshot
	history   history.Log
	// queue holds the commits that wait for the next group.
	queue []*commitRequest
	// hasLeader is set while some committer is the leader.
	hasLeader bool
	// failure is set once a write has failed. No later write is tried.
	failure error

	// Only the leader uses the remaining fields.

	// lastGroupWasShared is set if the last group had more than one commit.
	lastGroupWasShared bool
	// sequence is the sequence number that Pebble will give to the next write.
	sequence pebble.SeqNum
}

// recoverInto turns a panic into an error, since Pebble reports some disk failures by panicking. It must be deferred.
func recoverInto(err *error) {
	switch cause := recover().(type) {
	case nil:
	case error:
		*err = cause
	default:
		*err = fmt.Errorf("%v", cause)
	}
}

func (o *Options) fillDefaults() {
	o.MustExist = o.MustExist || o.ReadOnly
	if o.CacheBytes == 0 {
		o.CacheBytes = defaultCacheBytes
	}
	if o.HistoryBytes == 0 {
		o.HistoryBytes = defaultHistoryBytes
	}
	if o.Fatal == nil {
		o.Fatal = func(err error) { panic(err) }
	}
	if o.FS == nil {
		o.FS = vfs.Default
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
}

// pebbleFormat returns the options that decide what Pebble's files hold.
func pebbleFormat() *pebble.Options {
	// The version is named, so that a newer Pebble does not upgrade users' files unasked.
	options := &pebble.Options{FormatMajorVersion: pebble.FormatValueSeparation}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	return options
}

func (o *Options) forPebble(files vfs.FS, monitor *monitor) *pebble.Options {
	options := pebbleFormat()
	options.FS, options.Logger, options.EventListener = files, monitor, monitor.events()
	options.CacheSize = o.CacheBytes
	options.MemTableSize = uint64(min(memTableBytes, max(o.CacheBytes/8, 256<<10)))
	options.MemTableStopWritesThreshold = 4
	options.L0StopWritesThreshold = math.MaxInt32 // See [Store.applyBackpressure].
	return options
}

// ReadOnly reports whether the store was opened only for reading.
func (s *Store) ReadOnly() bool { return s.readOnly }

// Snapshot implements [storage.Engine].
func (s *Store) Snapshot(context.Context) (storage.Snapshot, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.published.references.Add(1)
	return s.published, nil
}

// Close implements [storage.Engine]. Unless a write has failed, it records the clean stop in the label.
func (s *Store) Close() error {
	close(s.monitor.closing)
	s.reclaimer.stop()
	s.tombstones.stop()
	s.iterators.drain()
	s.published.Release()
	err := s.db.Close()
	if err == nil && !s.readOnly && s.failure == nil {
		// If this fails, the next start treats the store as crashed, which loses nothing.
		if err := s.folder.markClosed(); err != nil {
			s.monitor.log.Warn("cannot record that the store was closed", "error", err)
		}
	}
	return errors.Join(err, s.lock.Close())
}
