package sheet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// The library's stream of rows gives each cell as it is displayed, and not its style. So the styles are changed in
// memory: one that shows a date, or leading zeros as a postcode has, puts a noncharacter before the full number. The
// others leave a number as it is.
const (
	dayMark    = "\ufdd0"
	clockMark  = "\ufdd1"
	paddedMark = "\ufdd2"
	allPlaces  = ".0000000000"
	// noFormat is a number that no format has.
	noFormat = math.MaxInt32
)

// workbook is an xlsx file.
type workbook struct {
	*excelize.File
	path    string
	options excelize.Options
	epoch   time.Time
}

func openWorkbook(path, scratch string) (_ *workbook, err error) {
	w := &workbook{path: path, options: excelize.Options{TmpDir: scratch}, epoch: epoch1900}
	if w.File, err = excelize.OpenFile(path, w.options); err != nil {
		return nil, fmt.Errorf("it is a zip archive, but not a sound xlsx workbook: %w", err)
	}
	properties, err := w.GetWorkbookProps()
	if err != nil {
		return w, err
	} else if properties.Date1904 != nil && *properties.Date1904 {
		w.epoch = epoch1904
	}
	return w, w.markStyles()
}

var (
	// formatLiterals are the parts of a number format that are not placeholders.
	formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^]]*]|[\\_*].|general`)
	// builtInFormats has, for the numbered formats of dates and times, one with the same kinds of placeholder.
	builtInFormats = map[string][]int{
		"d":  {14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58},
		"dh": {22},
		"h":  {18, 19, 20, 21, 32, 33, 34, 35, 45, 46, 47, 55, 56},
	}
)

func placeholders(style *excelize.Style) string {
	if style.CustomNumFmt != nil {
		return formatLiterals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), "")
	}
	for code, numbers := range builtInFormats {
		if slices.Contains(numbers, style.NumFmt) {
			return code
		}
	}
	return ""
}

func (w *workbook) markStyles() error {
	if _, err := w.GetStyle(0); err != nil {
		return nil // There are no styles.
	}
	for id := range len(w.Styles.CellXfs.Xf) {
		style, err := w.GetStyle(id)
		if err != nil {
			return err
		}
		code := placeholders(style)
		switch day, clock := strings.ContainsAny(code, "dy"), strings.ContainsAny(code, "hs"); {
		case day && clock:
			err = w.mark(id, clockMark, "0")
		case day:
			err = w.mark(id, dayMark, "0")
		case len(code) > 1 && strings.Trim(code, "0") == "":
			err = w.mark(id, paddedMark, code)
		case !clock: // A time of day stays as it is shown.
			w.Styles.CellXfs.Xf[id].NumFmtID = new(noFormat)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *workbook) mark(style int, mark, digits string) error {
	marked, err := w.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + mark + `"` + digits + allPlaces)})
	if err == nil {
		w.Styles.CellXfs.Xf[style].NumFmtID = w.Styles.CellXfs.Xf[marked].NumFmtID
	}
	return err
}

// unmark spells a date as ISO 8601 does, with its time of day if it has or shows one.
func (w *workbook) unmark(cell string) string {
	if strings.Contains(cell, paddedMark) {
		return strings.TrimSuffix(strings.TrimRight(strings.Replace(cell, paddedMark, "", 1), "0"), ".")
	}
	number, showsClock := strings.CutPrefix(cell, clockMark)
	if number = strings.TrimPrefix(number, dayMark); number == cell {
		return cell
	}
	days, err := strconv.ParseFloat(number, 64)
	if err != nil || days < 1 || days >= lastSerial+1 {
		return number
	}
	moment := fromSerial(w.epoch, days, time.Millisecond)
	if !showsClock && moment.Equal(moment.Truncate(day)) {
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateTime + ".999")
}

func (w *workbook) sheets(wanted string) (grids []grid, err error) {
	names := w.GetSheetList()
	for i, name := range names {
		if wanted == "" || slices.Contains(Matches(names, wanted), i) {
			grids = append(grids, worksheet{w, name})
		}
	}
	if names == nil {
		return nil, errors.New("it is a zip archive, but not an xlsx workbook")
	} else if grids == nil {
		return nil, fmt.Errorf("it has no sheet %s, only %s", terminal.Quote(wanted), terminal.QuoteAll(names))
	}
	return grids, nil
}

type worksheet struct {
	book *workbook
	name string
}

// extent is not known before the sheet has been read.
func (worksheet) extent() int64 { return 0 }

func (s worksheet) describe() string {
	return fmt.Sprintf("Sheet %s of an xlsx workbook; lines are its row numbers.", terminal.Quote(s.name))
}

func (s worksheet) scan(visit func(Row, int64) error) (err error) {
	rows, err := s.book.Rows(s.name)
	if err != nil {
		return err
	}
	for line := 1; err == nil && rows.Next(); line++ {
		var cells []string
		if cells, err = rows.Columns(); err == nil {
			for i, cell := range cells {
				cells[i] = s.book.unmark(cell)
			}
			err = visit(Row{line, cells}, int64(line))
		}
	}
	return errors.Join(err, rows.Error(), rows.Close())
}

// rewrite opens the workbook again, to have its own styles.
func (s worksheet) rewrite(out io.Writer, edits map[Place]string) (err error) {
	book, err := excelize.OpenFile(s.book.path, s.book.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	for place, value := range edits {
		cell, err := excelize.CoordinatesToCellName(place.Column+1, place.Line)
		if err != nil {
			return err
		} else if err := book.SetCellStr(s.name, cell, value); err != nil {
			return err
		}
	}
	book.Path = "" // Else the library judges the format by the name.
	return book.Write(out)
}
