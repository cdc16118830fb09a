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

// folder is where a store's files lie.
type folder struct {
	files vfs.FS
	dir   string
}

func (f folder) path(name string) string { return f.files.PathJoin(f.dir, name) }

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

// size adds up the files that can be measured. Some may be deleted meanwhile.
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

// damageError is a [storage.ErrDamaged] for which a store is refused.
type damageError struct {
	dir, finding, remedy string
}

func (e damageError) Error() string {
	return fmt.Sprintf("the store in %s is damaged, and was left as it is (%s): %s", e.dir, e.finding, e.remedy)
}

func (damageError) Unwrap() error { return storage.ErrDamaged }

func (f folder) damaged(finding string, args ...any) damageError {
	return damageError{f.dir, firstLine(fmt.Sprintf(finding, args...)), "restore a backup into an empty folder"}
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// inspect makes sure that the folder holds nothing, or a store of a known format whose files are all there, as far as
// that can be told without opening it. It changes nothing, and reports whether there is a store.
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
		return true, f.checkSeals(found.seals)
	case found.state == stateNew:
		return false, nil
	case found.format == 1 && !holdsData:
		return false, nil // Its making was cut short.
	}
	return true, f.checkUnsealed()
}

func isForeign(name string) bool {
	return name != lockFile && name != labelDraft && name != "lost+found"
}

// checkSeals holds a closed store to exactly the files that it had.
func (f folder) checkSeals(seals []seal) error {
	for _, sealed := range seals {
		found, err := f.sealOf(sealed.name)
		if err != nil {
			return err
		}
		if found != sealed {
			return f.damaged("%s has changed since the store was closed", sealed.name)
		}
	}
	found, err := f.survey()
	if err != nil {
		return err
	}
	for _, name := range found.essential() {
		if !slices.ContainsFunc(seals, func(sealed seal) bool { return sealed.name == name }) {
			return f.damaged("%s was added after the store was closed", name)
		}
	}
	return nil
}
