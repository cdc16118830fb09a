package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const lockFile = "LOCK"

// lock keeps servers out of the folder, and unless it is for reading, readers too. It makes the lock's file if that
// is absent.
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

// lockedFS hides the lock from Pebble, which would write to its file even to open a store for reading.
type lockedFS struct{ vfs.FS }

func (lockedFS) Lock(string) (io.Closer, error) { return noLock{}, nil }
func (l lockedFS) Unwrap() vfs.FS               { return l.FS }

type noLock struct{}

func (noLock) Close() error { return nil }
