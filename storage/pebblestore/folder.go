package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
)

// The format is recorded beside Pebble's files, so that a newer store is refused before Pebble touches it.
const (
	formatFile    = "MEANWHILE"
	formatDraft   = formatFile + ".new"
	formatPattern = "Meanwhile store, format %d\n"
)

// claimFolder locks dir, after making sure that it holds a store that this release can read, or nothing.
func claimFolder(files vfs.FS, dir string) (*pebble.Lock, error) {
	if err := files.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w: choose another", err)
	}
	names, err := files.List(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot read the data folder: %w: choose another", err)
	}
	exists := slices.Contains(names, formatFile)
	if !exists && slices.ContainsFunc(names, isForeign) {
		return nil, fmt.Errorf("%s holds other files and no store: choose an empty folder", dir)
	}
	lock, err := pebble.LockDirectory(dir, files)
	if _, cannotCreate := errors.AsType[*fs.PathError](err); cannotCreate {
		return nil, fmt.Errorf("cannot write to the data folder: %w: choose another", err)
	} else if err != nil {
		return nil, fmt.Errorf("the store in %s is in use: stop the other server, or choose another folder", dir)
	}
	if exists {
		err = checkFormat(files, dir)
	}
	if err == nil {
		err = recordFormat(files, dir)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

func isForeign(name string) bool {
	return name != "LOCK" && name != formatDraft && name != "lost+found"
}

func checkFormat(files vfs.FS, dir string) error {
	path := files.PathJoin(dir, formatFile)
	file, err := files.Open(path)
	if err != nil {
		return err
	}
	text, err := io.ReadAll(io.LimitReader(file, 1024))
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	var version int
	if _, err := fmt.Sscanf(string(text), formatPattern, &version); err != nil || version < 1 {
		return fmt.Errorf("%s does not name a format: restore the folder from a backup", path)
	}
	if version > storage.FormatVersion {
		return storage.NewerFormatError{Store: dir, Version: version}
	}
	return nil
}

func recordFormat(files vfs.FS, dir string) error {
	draft := files.PathJoin(dir, formatDraft)
	file, err := files.Create(draft, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, formatPattern, storage.FormatVersion)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := files.Rename(draft, files.PathJoin(dir, formatFile)); err != nil {
		return err
	}
	return errors.Join(syncFolder(files, dir), syncFolder(files, files.PathDir(dir)))
}

func syncFolder(files vfs.FS, dir string) error {
	folder, err := files.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
