package pebblestore

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

// Open opens the store in dir, or creates one if dir is absent or empty. A store that it refuses is left unchanged.
//
// Pebble mistakes many kinds of damage for the traces of a crash, and then deletes the files that seem unused. So Open
// first inspects the files, and then opens Pebble read-only, before anything is written. It does not read the table
// files: their blocks have checksums, and a bad block fails only the reads that need it.
func Open(dir string, options Options) (*Store, error) {
	options.fillDefaults()
	s := &Store{
		folder:      folder{options.FS, dir},
		readOnly:    options.ReadOnly,
		wal:         &walFS{FS: options.FS},
		lock:        noLock{},
		values:      newGetCache(),
		lastEntries: newLastEntryCache(),
		history:     history.New(0, options.HistoryBytes),
	}

	exists, err := s.lockAndInspect(options)
	if err == nil && exists {
		err = s.openForReading(options)
	}
	if err == nil && !options.ReadOnly {
		err = s.openForWriting(options, exists)
	}
	if err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}

	s.tombstones = newTombstoneCompactor(s.db, options.Logger)
	s.tombstones.busy.Store(options.ReadOnly)
	s.reclaimer = newReclaimer(s.db, s.folder, options.Logger)
	s.published = s.newSharedSnapshot(0)
	// The snapshot just taken is the only one, so this is Pebble's next sequence number.
	s.sequence = s.db.Metrics().Snapshots.EarliestSeqNum
	return s, nil
}

// lockAndInspect locks and inspects the folder, and reports whether it holds a store.
func (s *Store) lockAndInspect(options Options) (exists bool, err error) {
	files, dir := s.folder.files, s.folder.dir
	noStore := fmt.Errorf("there is no store in %s: check the folder's name", dir)
	if !options.MustExist {
		if err := files.MkdirAll(dir, 0o700); err != nil {
			return false, fmt.Errorf("cannot make the data folder: %w: choose another", err)
		}
	}
	if _, err := files.Stat(dir); options.MustExist && errors.Is(err, fs.ErrNotExist) {
		return false, noStore
	}

	inspect := func() (bool, error) {
		exists, err := s.folder.inspect()
		if err == nil && !exists && options.MustExist {
			return false, noStore
		}
		return exists, err
	}
	if _, err := files.Stat(s.folder.path(lockFile)); errors.Is(err, fs.ErrNotExist) {
		// No server has the folder open. Locking would create the lock file, so first make sure that the folder is
		// going to be written.
		if exists, err := inspect(); err != nil || options.ReadOnly {
			return exists, err
		}
	}

	lock, err := s.folder.lock(options.ReadOnly)
	if err != nil {
		return false, err
	}
	s.lock = lock
	return inspect()
}

// openForReading opens Pebble read-only. Any failure that does not come from the operating system counts as damage.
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

// openForWriting opens Pebble for writing. It first labels the store as open and of the current format. If the store
// exists, s.db is the read-only Pebble, which it closes.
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
		if err == nil {
			err = f.removeUnfinishedStore()
		}
	}
	if err == nil {
		err = s.startPebble(options, false)
	}
	if err == nil && !exists {
		err = f.writeLabel(stateOpen, nil)
		if err != nil {
			_ = s.db.Close() // The label's error is the one to report.
		}
	}
	if err != nil {
		return f.cannotOpen(err)
	}
	return nil
}

// startPebble opens Pebble, and gives up at the first failure of a flush. Pebble itself would retry the flush for as
// long as the disk is full.
func (s *Store) startPebble(options Options, readOnly bool) error {
	monitor := newMonitor(s.folder, options)
	configured := options.forPebble(lockedFS{backoffFS{s.wal, monitor}}, monitor)
	configured.ReadOnly = readOnly

	// pebble.Open runs in its own goroutine, because it may never return: see [monitor.abortOpening].
	var db *pebble.DB
	opened := make(chan error, 1)
	go func() {
		var err error
		defer func() { opened <- err }()
		defer recoverInto(&err)
		db, err = pebble.Open(s.folder.dir, configured)
	}()
	if err := monitor.awaitOpening(opened); err != nil {
		return err
	}
	s.db, s.monitor = db, monitor
	return nil
}

func (f folder) cannotOpen(cause error) error {
	if vfs.IsNoSpaceError(cause) {
		return fmt.Errorf("cannot open the store in %s, as its disk is full: free some space, and start again", f.dir)
	}
	return fmt.Errorf("cannot open the store in %s: %w", f.dir, cause)
}
