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

// headerDepth is how many records may come before the header.
const headerDepth = 100

var errEnough = errors.New("enough records")

// candidate is a row that may be the header.
type candidate struct {
	grid            grid
	row             Row
	matched, filled int
	titles          Tally
	// failure is what ended the search early.
	failure error
}

// beats goes by width only where no name matches, to have columns to list.
func (c candidate) beats(other candidate) bool {
	return c.matched > other.matched || other.matched == 0 && c.filled > other.filled
}

func bestHeader(g grid, expected []string) (best candidate) {
	var above Tally
	err := g.scan(func(row Row, _ int64) error {
		next := candidate{grid: g, row: Row{row.Line, slices.Clone(row.Cells)}, titles: above}
		tidy(next.row.Cells)
		for _, name := range expected {
			if Matches(next.row.Cells, name) != nil {
				next.matched++
			}
		}
		if next.filled = len(named(next.row.Cells)); next.filled > 0 {
			above.Add(row.Line)
		}
		if next.beats(best) {
			best = next
		}
		if best.matched == len(expected) || above.count > headerDepth {
			return errEnough
		}
		return nil
	})
	// A fault below a header is met again by the first pass.
	if !errors.Is(err, errEnough) && best.matched == 0 {
		best.failure = err
	}
	return best
}

func (f *File) findHeader(grids []grid, expected []string) error {
	var best, rival candidate
	for i, g := range grids {
		if next := bestHeader(g, expected); i == 0 || next.beats(best) {
			best, rival = next, candidate{}
		} else if next.matched == best.matched {
			rival = next
		}
	}
	if best.filled == 0 || best.failure != nil {
		return cmp.Or(best.failure, errors.New("it is empty"))
	} else if f.book != nil && rival.matched > 0 {
		return fmt.Errorf("the sheets %s and %s both have these columns: choose one with --sheet",
			terminal.Quote(best.grid.(worksheet).name), terminal.Quote(rival.grid.(worksheet).name))
	}
	f.grid, f.Header, f.titles = best.grid, best.row, best.titles
	return nil
}

func named(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
}

// Matches returns where a name is among others, ignoring case and surrounding spaces. Failing that, it also ignores
// what stands between words, so that "Start Date" is start_date.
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

func joinWords(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return r
	}, norm.NFKC.String(name))
}

// Columns returns the index of each name. No column may be named twice.
func (f *File) Columns(names ...string) (indexes []int, err error) {
	for _, name := range names {
		switch found := Matches(f.Header.Cells, name); {
		case len(found) == 0:
			return nil, fmt.Errorf("%s has no column %s: line %d has %s", f.Name, terminal.Quote(name), f.Header.Line, terminal.QuoteAll(named(f.Header.Cells)))
		case len(found) > 1:
			return nil, fmt.Errorf("columns %d and %d of %s are both called %s: rename one", found[0]+1, found[1]+1, f.Name, terminal.Quote(name))
		case slices.Contains(indexes, found[0]):
			return nil, fmt.Errorf("the flags name the column %s twice", terminal.Quote(name))
		default:
			indexes = append(indexes, found[0])
		}
	}
	return indexes, nil
}
