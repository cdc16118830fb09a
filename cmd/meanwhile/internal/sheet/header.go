package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// maxRowsAboveHeader bounds the search for the header. It counts rows that are not empty.
const maxRowsAboveHeader = 100

// errStopScan ends a scan early.
var errStopScan = errors.New("enough records")

// headerCandidate is a row that may be the header.
type headerCandidate struct {
	grid grid
	row  Row
	// matched counts the expected names in the row, and filled its cells that are not empty.
	matched, filled int
	aboveHeader     Tally
	// failure is the error that ended the search before any name had matched.
	failure error
}

// isBetterThan prefers the row that matches more names. While no name has matched it prefers the wider row, so that an
// error message can list the file's columns.
func (c headerCandidate) isBetterThan(other headerCandidate) bool {
	return c.matched > other.matched || other.matched == 0 && c.filled > other.filled
}

// bestHeader returns the most likely header among the first rows of a grid.
func bestHeader(g grid, expected []string) (best headerCandidate) {
	var above Tally
	err := g.scan(func(row Row, _ int64) error {
		next := headerCandidate{grid: g, row: Row{row.Line, slices.Clone(row.Cells)}, aboveHeader: above}
		normalizeCells(next.row.Cells)
		for _, name := range expected {
			if Matches(next.row.Cells, name) != nil {
				next.matched++
			}
		}
		next.filled = len(nonEmpty(next.row.Cells))
		if next.filled > 0 {
			above.Add(row.Line)
		}
		if next.isBetterThan(best) {
			best = next
		}
		if best.matched == len(expected) || above.count > maxRowsAboveHeader {
			return errStopScan
		}
		return nil
	})
	// An error below a matching header is dropped here. The first full pass meets it again.
	if !errors.Is(err, errStopScan) && best.matched == 0 {
		best.failure = err
	}
	return best
}

// findHeader chooses the grid with the best header, which thereby decides the delimiter or the sheet.
func (f *File) findHeader(grids []grid, expected []string) error {
	var best, runnerUp headerCandidate
	for i, g := range grids {
		if next := bestHeader(g, expected); i == 0 || next.isBetterThan(best) {
			best, runnerUp = next, headerCandidate{}
		} else if next.matched == best.matched {
			runnerUp = next
		}
	}
	if best.filled == 0 || best.failure != nil {
		return cmp.Or(best.failure, errors.New("it is empty"))
	}
	if f.book != nil && runnerUp.matched > 0 {
		return fmt.Errorf("the sheets %s and %s both have these columns: choose one with --sheet",
			terminal.Quote(best.grid.(worksheet).name), terminal.Quote(runnerUp.grid.(worksheet).name))
	}
	f.grid, f.Header, f.aboveHeader = best.grid, best.row, best.aboveHeader
	return nil
}

func nonEmpty(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
}

// Matches returns the indexes of the names that equal wanted, ignoring case and surrounding spaces. If there are none,
// it also ignores the separators between words, so that "Start Date" matches start_date.
func Matches(names []string, wanted string) (found []int) {
	for _, simplify := range []func(string) string{strings.TrimSpace, joinWords} {
		simple := simplify(wanted)
		for i, name := range names {
			if simple != "" && strings.EqualFold(simplify(name), simple) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// joinWords removes spaces, underscores and hyphens.
func joinWords(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return r
	}, norm.NFKC.String(name))
}

// Columns returns the index of the column that each name matches. It fails unless each matches a column of its own.
func (f *File) Columns(names ...string) (indexes []int, err error) {
	for _, name := range names {
		switch found := Matches(f.Header.Cells, name); {
		case len(found) == 0:
			return nil, fmt.Errorf("%s has no column %s: line %d has %s",
				f.Name, terminal.Quote(name), f.Header.Line, terminal.QuoteAll(nonEmpty(f.Header.Cells)))
		case len(found) > 1:
			return nil, fmt.Errorf("columns %d and %d of %s are both called %s: rename one",
				found[0]+1, found[1]+1, f.Name, terminal.Quote(name))
		case slices.Contains(indexes, found[0]):
			return nil, fmt.Errorf("the flags name the column %s twice", terminal.Quote(name))
		default:
			indexes = append(indexes, found[0])
		}
	}
	return indexes, nil
}
