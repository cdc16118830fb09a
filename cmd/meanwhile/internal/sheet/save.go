package sheet

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// CanSaveAs returns an error if [File.SaveAs] should not write to a path. It lets a command fail before it does the
// work.
func (f *File) CanSaveAs(path string) error {
	original, err := f.source.Stat()
	if err != nil {
		return err
	}
	target, err := os.Stat(path)
	targetExists := err == nil
	folder, err := os.Stat(filepath.Dir(path))
	folderExists := err == nil && folder.IsDir()
	namesWorkbook := slices.Contains([]string{".xlsx", ".xlsm"}, strings.ToLower(filepath.Ext(path)))

	switch {
	case path == StandardInput, targetExists && !target.Mode().IsRegular():
		return fmt.Errorf("cannot write the copy to %s: name an ordinary file", path)
	case targetExists && os.SameFile(original, target):
		return fmt.Errorf("the copy would replace %s itself, and lose the times that it loosens: name another file",
			path)
	case !folderExists:
		return fmt.Errorf("cannot write the copy to %s: there is no folder %s", path, filepath.Dir(path))
	case namesWorkbook && f.book == nil:
		return fmt.Errorf("the copy is text, as %s is: give it a name that ends in .csv or .tsv", f.Name)
	case !namesWorkbook && f.book != nil:
		return fmt.Errorf("the copy is a workbook, as %s is: give it a name that ends in .xlsx", f.Name)
	}
	return nil
}

// SaveAs writes a copy of the file in its own format, with some time cells replaced. The copy appears atomically, and
// other users get no more permissions on it than on the original.
func (f *File) SaveAs(path string, edits map[Place]string) error {
	original, err := f.source.Stat()
	if err != nil {
		return err
	}
	partialPath := filepath.Join(filepath.Dir(path), ".partial-"+rand.Text())
	permissions := original.Mode().Perm()&0o666 | 0o600
	partial, err := os.OpenFile(partialPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, permissions)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}

	out := bufio.NewWriter(partial)
	err = errors.Join(f.grid.rewrite(out, edits), out.Flush(), partial.Sync(), partial.Close())
	if err == nil {
		err = os.Rename(partial.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Join(err, os.Remove(partial.Name())))
	}
	return nil
}
