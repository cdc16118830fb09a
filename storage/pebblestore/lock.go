package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const lockFile = "LOCK"

// lock locks the folder against other processes. A lock for reading is shared, and one for writing is exclusive and
// creates the lock file if it is absent.
func (f folder) lock(forReading bool) (held io.Closer, err error) {
	if f.files == vfs.Default {
		held, err = lockOnDisk(f.path(lockFile), forReading)
	} else {
		held, err = f.files.Lock(f.path(lockFile))
	}
	if _, cannotOpen := errors.AsType[*fs.PathError](err); cannotOpen {
		return nil, fmt.Errorf("cannot write to the data folder: %w: choose another", err)
	}
	if err != nil {
		return nil, fmt.Errorf("the store in %s is in use: stop the other server, or choose another folder", f.dir)
	}
	return held, nil
}

// lockedFS tells Pebble that it has the lock, which the store already holds. Pebble's own locking writes to the lock
// file, even to open a store read-only.
type lockedFS struct{ vfs.FS }

func (lockedFS) Lock(string) (io.Closer, error) { return noLock{}, nil }
func (l lockedFS) Unwrap() vfs.FS               { return l.FS }

type noLock struct{}

func (noLock) Close() error { return nil }
