// Package pebblestore is the storage engine for one process, on Pebble. It is not part of
// Meanwhile's Go API.
//
// Commits queue up. One committer, the leader, judges the premises of all that wait against a log
// of recently written keys, writes the survivors as one synced Pebble batch, and only then publishes
// a new snapshot. Readers get the published snapshot, never Pebble's own latest state, which shows a
// batch before it is durable.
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
	// CacheBytes is the size of the block cache, which includes the memory tables.
	CacheBytes int64
	// HistoryBytes bounds the log of recently written keys.
	HistoryBytes int
	// Fatal is called when Pebble cannot go on, and must not return. By default it panics: a commit recovers
	// from that, and in the background it ends the process.
	Fatal func(error)
	// MustExist refuses to make a new store.
	MustExist bool
	// ReadOnly changes no file, and needs no right to. It implies MustExist.
	ReadOnly bool
	// RequiredKeys are those without which the store is of no use. It is refused if a bad block hides one.
	RequiredKeys [][]byte
	FS           vfs.FS
	Logger       *slog.Logger
}

const (
	defaultCacheBytes   = 256 << 20
	defaultHistoryBytes = 16 << 20
	memTableBytes       = 32 << 20
)

// Store is a [storage.Engine].
type Store struct {
	db        *pebble.DB
	folder    folder
	readOnly  bool
	logs      *logFS
	lock      io.Closer
	monitor   *monitor
	reclaimer *reclaimer
	sweeper   *sweeper
	recall    *recall
	tails     *tails
	spares    spares

	mu        sync.Mutex
	published *sharedSnapshot
	history   history.Log
	queue     []*commitRequest
	leading   bool
	// crowded says that the last group had several commits. It belongs to the leader.
	crowded bool
	// sequence is the number that Pebble gives the next write. It belongs to the leader.
	sequence pebble.SeqNum
	// failure is set once a write has failed. No later one is tried.
	failure error
}

// recoverInto makes an error of the panics by which Pebble reports some failures of the disk.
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

func (o *Options) forPebble(files vfs.FS, watcher *monitor) *pebble.Options {
	options := pebbleFormat()
	options.FS, options.Logger, options.EventListener = files, watcher, watcher.events()
	options.CacheSize = o.CacheBytes
	options.MemTableSize = uint64(min(memTableBytes, max(o.CacheBytes/8, 256<<10)))
	options.MemTableStopWritesThreshold = 4
	options.L0StopWritesThreshold = math.MaxInt32 // See [Store.awaitRoom].
	return options
}

// ReadOnly reports whether the store was opened only for reading.
func (s *Store) ReadOnly() bool { return s.readOnly }

// Snapshot implements [storage.Engine].
func (s *Store) Snapshot(context.Context) (storage.Snapshot, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.published.holders.Add(1)
	return s.published, nil
}

// Close implements [storage.Engine]. It seals the store, unless a write has failed.
func (s *Store) Close() error {
	close(s.monitor.closing)
	s.reclaimer.stop()
	s.sweeper.stop()
	s.spares.empty()
	s.published.Release()
	err := s.db.Close()
	if err == nil && !s.readOnly && s.failure == nil {
		// The next start takes a store without a seal for a crashed one, and loses nothing.
		if err := s.folder.seal(); err != nil {
			s.monitor.log.Warn("cannot record that the store was closed", "error", err)
		}
	}
	return errors.Join(err, s.lock.Close())
}
