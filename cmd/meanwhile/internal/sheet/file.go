// Package sheet reads a table from a CSV, TSV or xlsx file as people save them, and notes each choice that it makes.
//
// A file is read in passes and never held whole: [Open] finds the header, [File.Survey] settles how times are
// written, and [File.Each] gives the rows.
package sheet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// StandardInput is the path that names it.
const StandardInput = "-"

// Options say what to read. Encoding, Delimiter and Sheet are found out if they are empty.
type Options struct {
	Path, Encoding, Delimiter, Sheet string
	// Scratch is a folder for temporary files, which the caller removes.
	Scratch  string
	Progress terminal.Progress
}

// Row is one record. Line counts from 1, and in a workbook is the row's number.
type Row struct {
	Line  int
	Cells []string
}

// Place is a cell, by the line of its row and the index of its column.
type Place struct{ Line, Column int }

// grid is one way to cut a file into records: a sheet, or text at one delimiter.
type grid interface {
	// scan gives each record, and how far it is towards extent. The cells last until the next one.
	scan(visit func(record Row, done int64) error) error
	extent() int64
	describe() string
	// rewrite copies the file, with some cells replaced by text that needs no quotes.
	rewrite(out io.Writer, edits map[Place]string) error
}

// File is an open table.
type File struct {
	Name   string
	Header Row

	options Options
	source  *os.File
	grid    grid
	// book is nil for text.
	book                 *workbook
	titles               Tally
	empty, short, padded Tally
}

// Open takes as the header the first row that has the most of the expected names.
func Open(ctx context.Context, options Options, expected []string) (_ *File, err error) {
	f := &File{Name: options.Path, options: options}
	if options.Path == StandardInput {
		f.Name = "standard input"
	}
	if f.source, err = openSeekable(ctx, options); err != nil {
		return nil, err
	}
	grids, err := f.grids()
	if err == nil {
		err = f.findHeader(grids, expected)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot read %s: %w", f.Name, err), f.Close())
	}
	return f, nil
}

// openSeekable copies a pipe or a terminal to a file, since there are several passes.
func openSeekable(ctx context.Context, options Options) (*os.File, error) {
	if options.Path != StandardInput {
		if info, err := os.Stat(options.Path); err == nil && info.IsDir() {
			return nil, fmt.Errorf("%s is a folder: name a CSV, TSV or xlsx file", options.Path)
		} else if err != nil || info.Mode().IsRegular() {
			return os.Open(options.Path)
		}
	}
	spool, err := os.CreateTemp(options.Scratch, "input-")
	if err != nil {
		return nil, err
	}
	copied := make(chan error, 1)
	go func() { copied <- copyStream(spool, options.Path) }()
	select {
	case err = <-copied:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, spool.Close())
	}
	return spool, nil
}

func copyStream(out io.Writer, path string) (err error) {
	in := os.Stdin
	if path != StandardInput {
		if in, err = os.Open(path); err != nil {
			return err
		}
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, in.Close())
}

// grids goes by the contents, whatever the file is called.
func (f *File) grids() ([]grid, error) {
	info, err := f.source.Stat()
	if err != nil {
		return nil, err
	}
	contents := io.NewSectionReader(f.source, 0, info.Size())
	start, err := io.ReadAll(io.NewSectionReader(contents, 0, 512))
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("it is an old xls workbook, or has a password: save it as xlsx without one")
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		if f.book, err = openWorkbook(f.source.Name(), f.options.Scratch); err != nil {
			return nil, err
		}
		return f.book.sheets(f.options.Sheet)
	case f.options.Sheet != "":
		return nil, errors.New("it is not a workbook: leave out --sheet")
	}
	characters, err := charsetOf(contents, start, f.options.Encoding)
	if err != nil {
		return nil, err
	}
	return delimitedGrids(contents, characters, f.options.Delimiter)
}

// Close releases the file.
func (f *File) Close() (err error) {
	if f.book != nil {
		err = f.book.Close()
	}
	return errors.Join(err, f.source.Close())
}

// Each gives the rows below the header that are not empty. Each has at least the header's number of cells, without
// surrounding spaces and with accents composed. The slice lasts until the next row.
func (f *File) Each(ctx context.Context, stage string, visit func(Row) error) error {
	bar := f.options.Progress.Begin(stage, f.grid.extent())
	defer bar.End()
	f.empty, f.short, f.padded = Tally{}, Tally{}, Tally{}
	width, seen := len(f.Header.Cells), 0
	return f.grid.scan(func(row Row, done int64) error {
		if seen++; seen%1024 == 0 {
			bar.Reach(done)
		}
		if row.Line <= f.Header.Line || ctx.Err() != nil {
			return ctx.Err()
		}
		changed := tidy(row.Cells)
		if !slices.ContainsFunc(row.Cells, isFilled) {
			f.empty.Add(row.Line)
			return nil
		} else if changed {
			f.padded.Add(row.Line)
		}
		// A workbook leaves out empty cells, and its cells cannot slip into the next column.
		if f.book == nil && len(row.Cells) < width {
			f.short.Add(row.Line)
		} else if f.book == nil && slices.ContainsFunc(row.Cells[width:], isFilled) {
			return fmt.Errorf("line %d has %d cells, and the header only %d: put quotes around a value that holds the delimiter",
				row.Line, len(row.Cells), width)
		}
		for len(row.Cells) < width {
			row.Cells = append(row.Cells, "")
		}
		return visit(row)
	})
}

func isFilled(cell string) bool { return cell != "" }

func tidy(cells []string) (changed bool) {
	for i, cell := range cells {
		cells[i] = norm.NFC.String(strings.TrimSpace(cell))
		changed = changed || cells[i] != cell
	}
	return changed
}

// Notes say how the last pass read the file.
func (f *File) Notes() []string {
	return slices.Concat(
		[]string{f.grid.describe(), fmt.Sprintf("The header is on line %d.", f.Header.Line)},
		f.titles.Note("Skipped above the header"),
		f.empty.Note("Skipped as empty"),
		f.short.Note("Shorter than the header, and filled with blanks"),
		f.padded.Note("Spaces around values removed, or accents composed"))
}
