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

// CanSaveAs refuses a path that is not fit for a copy, before any work is spent on one.
func (f *File) CanSaveAs(path string) error {
	own, err := f.source.Stat()
	if err != nil {
		return err
	}
	target, absent := os.Stat(path)
	folder, err := os.Stat(filepath.Dir(path))
	switch forWorkbook := slices.Contains([]string{".xlsx", ".xlsm"}, strings.ToLower(filepath.Ext(path))); {
	case path == StandardInput, absent == nil && !target.Mode().IsRegular():
		return fmt.Errorf("cannot write the copy to %s: name an ordinary file", path)
	case absent == nil && os.SameFile(own, target):
		return fmt.Errorf("the copy would replace %s itself, and lose the times that it loosens: name another file", path)
	case err != nil || !folder.IsDir():
		return fmt.Errorf("cannot write the copy to %s: there is no folder %s", path, filepath.Dir(path))
	case forWorkbook && f.book == nil:
		return fmt.Errorf("the copy is text, as %s is: give it a name that ends in .csv or .tsv", f.Name)
	case !forWorkbook && f.book != nil:
		return fmt.Errorf("the copy is a workbook, as %s is: give it a name that ends in .xlsx", f.Name)
	}
	return nil
}

// SaveAs copies the file in its own format, with some times replaced. The copy appears whole or not at all, and is no
// more open to others than the original.
func (f *File) SaveAs(path string, edits map[Place]string) error {
	own, err := f.source.Stat()
	if err != nil {
		return err
	}
	partial, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".partial-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, own.Mode().Perm()&0o666|0o600)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	out := bufio.NewWriter(partial)
	if err = errors.Join(f.grid.rewrite(out, edits), out.Flush(), partial.Sync(), partial.Close()); err == nil {
		err = os.Rename(partial.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Join(err, os.Remove(partial.Name())))
	}
	return nil
}
