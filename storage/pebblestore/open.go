package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

// Open opens the store in dir, or makes one if dir is absent or empty. A store that it refuses is left as it was.
//
// Pebble takes much damage for the traces of a crash, and then deletes the files that seem to be of no use. So a store
// is first inspected, and then opened for reading, before anything is written. Tables are not read: their blocks have
// checksums, and a bad one fails the reads that need it.
func Open(dir string, options Options) (*Store, error) {
	options.fillDefaults()
	s := &Store{
		folder: folder{options.FS, dir}, readOnly: options.ReadOnly, logs: &logFS{FS: options.FS}, lock: noLock{},
		recall: newRecall(), tails: newTails(), history: history.New(0, options.HistoryBytes),
	}
	exists, err := s.claim(options)
	if err == nil && exists {
		err = s.openForReading(options)
	}
	if err == nil && !options.ReadOnly {
		err = s.openForWriting(options, exists)
	}
	if err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	s.sweeper = newSweeper(s.db, options.Logger)
	s.sweeper.busy.Store(options.ReadOnly)
	s.reclaimer = newReclaimer(s.db, s.folder, options.Logger)
	s.published = s.shareSnapshot(0)
	s.sequence = s.db.Metrics().Snapshots.EarliestSeqNum
	return s, nil
}

// claim locks and inspects the folder, and reports whether it holds a store.
func (s *Store) claim(options Options) (exists bool, err error) {
	files, dir := s.folder.files, s.folder.dir
	noStore := fmt.Errorf("there is no store in %s: check the folder's name", dir)
	if options.MustExist {
		if _, err := files.Stat(dir); errors.Is(err, fs.ErrNotExist) {
			return false, noStore
		}
	} else if err := files.MkdirAll(dir, 0o700); err != nil {
		return false, fmt.Errorf("cannot make the data folder: %w: choose another", err)
	}
	inspect := func() (bool, error) {
		exists, err := s.folder.inspect()
		if err == nil && !exists && options.MustExist {
			return false, noStore
		}
		return exists, err
	}
	if _, err := files.Stat(s.folder.path(lockFile)); errors.Is(err, fs.ErrNotExist) {
		// No server is here. The lock's file is made only in a folder that is going to be written.
		if exists, err := inspect(); err != nil || options.ReadOnly {
			return exists, err
		}
	}
	var lock io.Closer
	if lock, err = s.folder.lock(options.ReadOnly); err != nil {
		return false, err
	}
	s.lock = lock
	return inspect()
}

func (s *Store) openForReading(options Options) error {
	err := s.startPebble(options, true)
	if _, fromSystem := errors.AsType[syscall.Errno](err); fromSystem && !errors.Is(err, fs.ErrNotExist) {
		return s.folder.cannotOpen(err)
	}
	if err != nil {
		return s.folder.damaged("%v", err)
	}
	if err := s.requireKeys(options.RequiredKeys); err != nil {
		return errors.Join(err, s.db.Close())
	}
	return nil
}

func (s *Store) requireKeys(keys [][]byte) error {
	for _, key := range keys {
		_, err := get(s.db, key)
		if errors.Is(err, storage.ErrDamaged) {
			return s.folder.damaged("%s, which holds what a server needs to start", describeDamage(err))
		}
		if err != nil {
			return s.folder.cannotOpen(err)
		}
	}
	return nil
}

// openForWriting gives the store the current format, and breaks its seal, before Pebble writes to it.
func (s *Store) openForWriting(options Options, exists bool) (err error) {
	f := s.folder
	if exists {
		err = s.db.Close()
		if err == nil {
			err = f.writeLabel(stateOpen, nil)
		}
	} else {
		err = f.writeLabel(stateNew, nil)
		if err == nil {
			err = syncFolder(f.files, f.files.PathDir(f.dir))
		}
	}
	if err == nil {
		err = s.startPebble(options, false)
	}
	if err == nil && !exists {
		if err = f.writeLabel(stateOpen, nil); err != nil {
			_ = s.db.Close() // The first error is the cause of any other.
		}
	}
	if err != nil {
		return f.cannotOpen(err)
	}
	return nil
}

// startPebble opens Pebble, and gives up at the first failure of its work in the background. Pebble itself would try
// to flush the logs for as long as the disk is full.
func (s *Store) startPebble(options Options, readOnly bool) error {
	watcher := newMonitor(s.folder, options)
	configured := options.forPebble(lockedFS{pacedFS{s.logs, watcher}}, watcher)
	configured.ReadOnly = readOnly
	var db *pebble.DB
	opened := make(chan error, 1)
	go func() {
		var err error
		defer func() { opened <- err }()
		defer recoverInto(&err)
		db, err = pebble.Open(s.folder.dir, configured)
	}()
	if err := watcher.awaitOpening(opened); err != nil {
		return err
	}
	s.db, s.monitor = db, watcher
	return nil
}

func (f folder) cannotOpen(cause error) error {
	if vfs.IsNoSpaceError(cause) {
		return fmt.Errorf("cannot open the store in %s, as its disk is full: free some space, and start again", f.dir)
	}
	return fmt.Errorf("cannot open the store in %s: %w", f.dir, cause)
}
