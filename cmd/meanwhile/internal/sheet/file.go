// Package sheet reads a table from a CSV, TSV or xlsx file, in the many forms in which people save them.
//
// A file is read in several passes, so that a text file is never held in memory:
//
//  1. [Open] detects the format, the encoding and the delimiter or sheet, and finds the header.
//  2. [File.Survey] reads every time cell, to decide the unit of time and the order of day and month.
//  3. [File.Each] gives the rows to the caller, which converts their times with [Times.Read].
//
// Invariants:
//
//  1. Each choice that is made for the user is recorded as a note, for the command to print.
//  2. An ambiguous date is never guessed. It is an error that names the flag which would decide it.
//  3. A copy that [File.SaveAs] writes differs from the original only in the edited cells.
//
// An error about a cell is worded to follow the cell's value, as in "is not a date". See [Problems].
//
// Start reading at [Open].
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

// StandardInput is the path that stands for standard input.
const StandardInput = "-"

// Options say what to read. Encoding, Delimiter and Sheet are detected if they are empty.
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

// Place is the position of a cell: the line of its row and the index of its column.
type Place struct{ Line, Column int }

// grid is one way to read a file as rows and columns: a sheet of a workbook, or text with a particular delimiter.
type grid interface {
	// scan calls visit with each record, and with the progress towards size. The cells are valid only during the call.
	scan(visit func(record Row, done int64) error) error
	// size is the total for the progress bar, or 0 if it is not known.
	size() int64
	// describe returns a note that says how the file is read.
	describe() string
	// rewrite copies the file, with some cells replaced by text that needs no quotes.
	rewrite(out io.Writer, edits map[Place]string) error
}

// File is an open table.
type File struct {
	// Name is what messages call the file.
	Name   string
	Header Row

	options Options
	source  *os.File
	grid    grid
	// book is nil for a text file.
	book *workbook
	// These count the rows for the notes: see [File.Notes].
	aboveHeader, empty, short, normalized Tally
}

// Open opens a file and finds its header, which is the first row that has the most of the expected column names.
func Open(ctx context.Context, options Options, expected []string) (_ *File, err error) {
	f := &File{Name: options.Path, options: options}
	if options.Path == StandardInput {
		f.Name = "standard input"
	}
	f.source, err = openSeekable(ctx, options)
	if err != nil {
		return nil, err
	}

	grids, err := f.candidateGrids()
	if err == nil {
		err = f.findHeader(grids, expected)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot read %s: %w", f.Name, err), f.Close())
	}
	return f, nil
}

// openSeekable opens the input so that it can be read several times. A pipe or a terminal is first copied to a file.
func openSeekable(ctx context.Context, options Options) (*os.File, error) {
	if options.Path != StandardInput {
		info, err := os.Stat(options.Path)
		if err == nil && info.IsDir() {
			return nil, fmt.Errorf("%s is a folder: name a CSV, TSV or xlsx file", options.Path)
		}
		if err != nil || info.Mode().IsRegular() {
			return os.Open(options.Path)
		}
	}

	spool, err := os.CreateTemp(options.Scratch, "input-")
	if err != nil {
		return nil, err
	}
	// The copy runs in a goroutine, because a read from a pipe cannot be cancelled.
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
		in, err = os.Open(path)
		if err != nil {
			return err
		}
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, in.Close())
}

// candidateGrids returns the ways in which the file might be read. It goes by the contents, not by the file's name.
func (f *File) candidateGrids() ([]grid, error) {
	info, err := f.source.Stat()
	if err != nil {
		return nil, err
	}
	contents := io.NewSectionReader(f.source, 0, info.Size())
	start, err := io.ReadAll(io.NewSectionReader(contents, 0, 512))
	if err != nil {
		return nil, err
	}

	const compoundFileMagic, zipMagic = "\xd0\xcf\x11\xe0", "PK\x03\x04"
	switch {
	case bytes.HasPrefix(start, []byte(compoundFileMagic)):
		return nil, errors.New("it is an old xls workbook, or has a password: save it as xlsx without one")
	case bytes.HasPrefix(start, []byte(zipMagic)):
		f.book, err = openWorkbook(f.source.Name(), f.options.Scratch)
		if err != nil {
			return nil, err
		}
		return f.book.sheets(f.options.Sheet)
	case f.options.Sheet != "":
		return nil, errors.New("it is not a workbook: leave out --sheet")
	}

	characters, err := detectCharset(contents, start, f.options.Encoding)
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

// Each calls visit with each row below the header that is not empty. A row has at least as many cells as the header.
// They are trimmed and in Unicode form NFC, and the slice is valid only during the call. stage labels the progress bar.
func (f *File) Each(ctx context.Context, stage string, visit func(Row) error) error {
	bar := f.options.Progress.Begin(stage, f.grid.size())
	defer bar.End()
	f.empty, f.short, f.normalized = Tally{}, Tally{}, Tally{}

	seen := 0
	return f.grid.scan(func(row Row, done int64) error {
		seen++
		if seen%1024 == 0 {
			bar.Reach(done)
		}
		if row.Line <= f.Header.Line || ctx.Err() != nil {
			return ctx.Err()
		}

		changed := normalizeCells(row.Cells)
		if !slices.ContainsFunc(row.Cells, isFilled) {
			f.empty.Add(row.Line)
			return nil
		}
		if changed {
			f.normalized.Add(row.Line)
		}
		if err := f.checkWidth(row); err != nil {
			return err
		}
		for len(row.Cells) < len(f.Header.Cells) {
			row.Cells = append(row.Cells, "")
		}
		return visit(row)
	})
}

// checkWidth notes a row that is shorter than the header, and refuses one that has values beyond it. Neither applies to
// a workbook, which omits empty cells, and in which a stray delimiter cannot shift a value to the next column.
func (f *File) checkWidth(row Row) error {
	width := len(f.Header.Cells)
	switch {
	case f.book != nil:
	case len(row.Cells) < width:
		f.short.Add(row.Line)
	case slices.ContainsFunc(row.Cells[width:], isFilled):
		return fmt.Errorf("line %d has %d cells, and the header only %d: "+
			"put quotes around a value that holds the delimiter", row.Line, len(row.Cells), width)
	}
	return nil
}

func isFilled(cell string) bool { return cell != "" }

// normalizeCells trims the cells and converts them to Unicode form NFC, in place.
func normalizeCells(cells []string) (changed bool) {
	for i, cell := range cells {
		cells[i] = norm.NFC.String(strings.TrimSpace(cell))
		changed = changed || cells[i] != cell
	}
	return changed
}

// Notes returns sentences that say how the last pass read the file.
func (f *File) Notes() []string {
	return slices.Concat(
		[]string{f.grid.describe(), fmt.Sprintf("The header is on line %d.", f.Header.Line)},
		f.aboveHeader.Note("Skipped above the header"),
		f.empty.Note("Skipped as empty"),
		f.short.Note("Shorter than the header, and filled with blanks"),
		f.normalized.Note("Spaces around values removed, or accents composed"))
}
