package pebblestore

import (
	"errors"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// logFS is a file system that makes the syncs of Pebble's logs cheaper, in two ways.
//
// A log is filled with zeros ahead of its end, since a sync over blocks that were written before need not commit the file
// system's journal. Pebble reads zeros as it does the rest of a log that it has recycled.
//
// A sync that Pebble's own goroutine asks for is only noted, and the committer runs it, which saves waking a thread. So
// a batch is durable only once [logFS.sync] has returned.
type logFS struct {
	vfs.FS
	// asked is the log of the latest request. Pebble closes each log before it writes to the next.
	asked atomic.Pointer[logFile]
}

const (
	zeroedAhead = 256 << 10
	// A write of so many bytes is part of a load, whose few syncs are not worth writing everything twice.
	bulkyWrite = 16 << 10
)

var zeros [zeroedAhead]byte

func (z *logFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := z.FS.Create(name, category)
	if err != nil || !strings.HasSuffix(name, logSuffix) {
		return file, err
	}
	return &logFile{File: file, fs: z}, nil
}

func (z *logFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := z.FS.ReuseForWrite(old, name, category)
	if errors.Is(err, fs.ErrNotExist) {
		return z.Create(name, category) // The reclaimer has deleted the old log.
	}
	if err != nil {
		return nil, err
	}
	log := &logFile{File: file, fs: z}
	if info, err := file.Stat(); err == nil { // Otherwise some old records are overwritten for nothing.
		log.size = info.Size()
	}
	return log, nil
}

func (z *logFS) Unwrap() vfs.FS { return z.FS }

// sync makes durable all that Pebble takes for synced.
func (z *logFS) sync() error {
	if log := z.asked.Load(); log != nil {
		return log.syncIfOwed()
	}
	return nil
}

// logFile is written from its start, in order.
type logFile struct {
	vfs.File
	fs        *logFS
	end, size int64

	mu sync.Mutex
	// owed is set from a request to its sync. After a failure, no sync can be trusted.
	owed    bool
	failure error
}

func (l *logFile) Write(records []byte) (int, error) {
	written, err := l.File.Write(records)
	if l.end += int64(written); err == nil && l.end > l.size && len(records) < bulkyWrite {
		// The zeros are only a help. If they fail, so may the next write or sync, and that is reported.
		_, _ = l.WriteAt(zeros[:], l.end)
		l.size = l.end + zeroedAhead
	}
	return written, err
}

func (l *logFile) SyncData() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.owed = true
	l.fs.asked.Store(l)
	return l.failure
}

func (l *logFile) syncIfOwed() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.owed && l.failure == nil {
		l.owed, l.failure = false, l.File.SyncData()
	}
	return l.failure
}

func (l *logFile) Close() error { return errors.Join(l.syncIfOwed(), l.File.Close()) }
