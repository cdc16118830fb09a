package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meanwhiledb/meanwhile/storage"
)

// folder is the directory that holds a store's files.
type folder struct {
	files vfs.FS
	dir   string
}

func (f folder) path(name string) string { return f.files.PathJoin(f.dir, name) }

// read passes the contents of a file to use. A missing file counts as damage.
func (f folder) read(name string, use func(io.Reader) error) error {
	file, err := f.files.Open(f.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return f.damaged("%s is missing", name)
	}
	if err != nil {
		return fmt.Errorf("cannot read the store in %s: %w: check the disk, and who owns the files", f.dir, err)
	}
	defer func() { _ = file.Close() }() // Nothing was written.
	return use(file)
}

// write creates a file and syncs it.
func (f folder) write(name, text string) error {
	file, err := f.files.Create(f.path(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, text)
	if err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// size returns the total size of the files. It skips any that are deleted while it runs.
func (f folder) size() (total int64) {
	names, _ := f.files.List(f.dir)
	for _, name := range names {
		if info, err := f.files.Stat(f.path(name)); err == nil {
			total += info.Size()
		}
	}
	return total
}

func syncFolder(files vfs.FS, dir string) error {
	opened, err := files.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(opened.Sync(), opened.Close())
}

// damageError is the [storage.ErrDamaged] with which [Open] refuses a store.
type damageError struct {
	dir, problem, remedy string
}

func (e damageError) Error() string {
	return fmt.Sprintf("the store in %s is damaged, and was left as it is (%s): %s", e.dir, e.problem, e.remedy)
}

func (damageError) Unwrap() error { return storage.ErrDamaged }

func (f folder) damaged(format string, args ...any) damageError {
	return damageError{f.dir, firstLine(fmt.Sprintf(format, args...)), "restore a backup into an empty folder"}
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// inspect reports whether the folder holds a store. It fails if the folder holds other files, a store of a newer
// format, or a store with damage that shows without opening it. It changes nothing.
func (f folder) inspect() (exists bool, err error) {
	names, err := f.files.List(f.dir)
	if err != nil {
		return false, fmt.Errorf("cannot read the data folder: %w: choose another", err)
	}
	holdsData := slices.ContainsFunc(names, isDataFile)
	if !slices.Contains(names, labelFile) {
		if holdsData && slices.ContainsFunc(names, isMarker) {
			return false, f.damaged("%s is missing", labelFile)
		}
		if slices.ContainsFunc(names, isForeign) {
			return false, fmt.Errorf("%s holds other files and no store: choose an empty folder", f.dir)
		}
		return false, nil
	}

	found, err := f.readLabel()
	switch {
	case err != nil:
		return false, err
	case found.state == stateClosed:
		return true, f.checkAfterCleanStop(found.digests)
	case found.state == stateNew:
		return false, nil
	case found.format == 1 && !holdsData:
		return false, nil // Its creation was interrupted.
	}
	return true, f.checkAfterCrash()
}

// removeUnfinishedStore deletes what Pebble wrote while an earlier creation of the store was interrupted. A loss of
// power may have kept any subset of those files, which Pebble could not open. They hold no commit.
func (f folder) removeUnfinishedStore() error {
	names, err := f.files.List(f.dir)
	if err != nil {
		return err
	}
	for _, name := range names {
		if !isMarker(name) && !isDataFile(name) && !strings.HasPrefix(name, manifestPrefix) {
			continue
		}
		if err := f.files.Remove(f.path(name)); err != nil {
			return err
		}
	}
	return nil
}

// isForeign reports whether a file is unexpected in a folder that has no store yet.
func isForeign(name string) bool {
	return name != lockFile && name != labelTempFile && name != "lost+found"
}

// checkAfterCleanStop requires that a closed store has exactly the files that its label lists, unchanged.
func (f folder) checkAfterCleanStop(digests []fileDigest) error {
	for _, digest := range digests {
		found, err := f.digestOf(digest.name)
		if err != nil {
			return err
		}
		if found != digest {
			return f.damaged("%s has changed since the store was closed", digest.name)
		}
	}

	found, err := f.inventory()
	if err != nil {
		return err
	}
	for _, name := range found.names() {
		if !slices.ContainsFunc(digests, func(digest fileDigest) bool { return digest.name == name }) {
			return f.damaged("%s was added after the store was closed", name)
		}
	}
	return nil
}
