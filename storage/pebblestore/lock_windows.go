package pebblestore

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// lockOnDisk locks the file by opening it. A server opens it without sharing, so a server and a reader exclude each
// other.
func lockOnDisk(path string, forReading bool) (io.Closer, error) {
	if !forReading {
		return vfs.Default.Lock(path)
	}
	file, err := os.Open(path)
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, errors.Unwrap(err) // The caller takes any error but a PathError to mean "in use".
	}
	return file, err
}
