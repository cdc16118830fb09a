package pebblestore

import (
	"errors"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// walFS is a file system that makes the syncs of Pebble's write-ahead logs cheaper, in two ways.
//
// First, a log is filled with zeros ahead of its end. Syncing blocks that are already allocated does not have to commit
// the file system's journal. Pebble ignores the zeros, as it does the old contents of a recycled log.
//
// Second, a sync that Pebble's log writer requests is only noted, and the commit leader performs it, which saves waking
// a thread. So a batch is durable only once [walFS.sync] has returned.
type walFS struct {
	vfs.FS
	// lastRequested is the log of the latest request to sync. One is enough, because Pebble closes each log before
	// it writes to the next.
	lastRequested atomic.Pointer[walFile]
}

const (
	zeroAheadBytes = 256 << 10
	// A write of at least bulkWriteBytes gets no zeros ahead. It is part of a bulk load, whose few syncs do not repay
	// writing everything twice.
	bulkWriteBytes = 16 << 10
)

var zeros [zeroAheadBytes]byte

func (w *walFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := w.FS.Create(name, category)
	if err != nil || !strings.HasSuffix(name, logSuffix) {
		return file, err
	}
	return &walFile{File: file, fs: w}, nil
}

func (w *walFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := w.FS.ReuseForWrite(old, name, category)
	if errors.Is(err, fs.ErrNotExist) {
		return w.Create(name, category) // The reclaimer has deleted the old log.
	}
	if err != nil {
		return nil, err
	}
	log := &walFile{File: file, fs: w}
	if info, err := file.Stat(); err == nil { // Without the size, zeros are written needlessly but harmlessly.
		log.size = info.Size()
	}
	return log, nil
}

func (w *walFS) Unwrap() vfs.FS { return w.FS }

// sync performs the sync that Pebble has requested, if there is one.
func (w *walFS) sync() error {
	if log := w.lastRequested.Load(); log != nil {
		return log.syncIfRequested()
	}
	return nil
}

// walFile is a write-ahead log. It is written sequentially from its start.
type walFile struct {
	vfs.File
	fs *walFS
	// written is the end of the records, and size the end of the allocated part of the file.
	written, size int64

	mu sync.Mutex
	// syncRequested is set from Pebble's request until the sync is performed.
	syncRequested bool
	// failure is permanent, since no sync can be trusted after one has failed.
	failure error
}

func (f *walFile) Write(records []byte) (int, error) {
	count, err := f.File.Write(records)
	f.written += int64(count)
	if err == nil && f.written > f.size && len(records) < bulkWriteBytes {
		// The zeros are only an optimisation. If the disk is failing, the next write or sync reports it.
		_, _ = f.WriteAt(zeros[:], f.written)
		f.size = f.written + zeroAheadBytes
	}
	return count, err
}

// SyncData only notes the request. See [walFS].
func (f *walFile) SyncData() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.syncRequested = true
	f.fs.lastRequested.Store(f)
	return f.failure
}

func (f *walFile) syncIfRequested() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.syncRequested && f.failure == nil {
		f.syncRequested = false
		f.failure = f.File.SyncData()
	}
	return f.failure
}

func (f *walFile) Close() error { return errors.Join(f.syncIfRequested(), f.File.Close()) }
