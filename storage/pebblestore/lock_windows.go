package pebblestore

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// lockOnDisk opens the file. A server shares it with nobody, so that either can open it only while the other has not.
func lockOnDisk(path string, forReading bool) (io.Closer, error) {
	if !forReading {
		return vfs.Default.Lock(path)
	}
	file, err := os.Open(path)
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, errors.Unwrap(err) // Without its path, it counts as the lock of another.
	}
	return file, err
}
