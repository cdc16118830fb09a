//go:build unix

package pebblestore

import (
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
)

// heldLocks lists the files that this process has locked. POSIX locks do not keep a process from locking a file twice,
// and are released when the process closes any descriptor of the file. So a locked file must not be opened again.
var heldLocks = struct {
	sync.Mutex
	files map[*os.File]os.FileInfo
}{files: map[*os.File]os.FileInfo{}}

// lockOnDisk takes the same kind of lock as Pebble does, but without changing the file.
func lockOnDisk(path string, forReading bool) (io.Closer, error) {
	heldLocks.Lock()
	defer heldLocks.Unlock()
	if info, err := os.Stat(path); err == nil {
		for _, held := range heldLocks.files {
			if os.SameFile(held, info) {
				return nil, errors.New("this process holds the lock")
			}
		}
	}

	mode, request := os.O_RDWR|os.O_CREATE, syscall.Flock_t{Type: syscall.F_WRLCK}
	if forReading {
		mode, request.Type = os.O_RDONLY, syscall.F_RDLCK
	}
	file, err := os.OpenFile(path, mode, 0o600)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil {
		err = syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &request)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	heldLocks.files[file] = info
	return diskLock{file}, nil
}

type diskLock struct{ file *os.File }

func (l diskLock) Close() error {
	heldLocks.Lock()
	defer heldLocks.Unlock()
	delete(heldLocks.files, l.file)
	return l.file.Close()
}
