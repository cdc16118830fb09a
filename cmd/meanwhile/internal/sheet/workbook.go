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

// excelize streams each cell only as it is displayed, without its style, so the displayed text alone cannot say whether
// a cell is a date. Therefore the styles are changed in memory. A style that shows a date, or leading zeros as in a
// postcode, is replaced by one that shows a marker and then the full number. The markers are Unicode noncharacters,
// which real text does not contain. Other number formats are removed, so that they round nothing.
const (
	dateMarker       = "\ufdd0"
	dateTimeMarker   = "\ufdd1"
	zeroPaddedMarker = "\ufdd2"
	// allPlaces is the part of a format that shows a number's fraction.
	allPlaces = ".0000000000"
	// noFormat is an ID that no number format has.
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
	w.File, err = excelize.OpenFile(path, w.options)
	if err != nil {
		return nil, fmt.Errorf("it is a zip archive, but not a sound xlsx workbook: %w", err)
	}
	properties, err := w.GetWorkbookProps()
	if err != nil {
		return w, err
	}
	if properties.Date1904 != nil && *properties.Date1904 {
		w.epoch = epoch1904
	}
	return w, w.markStyles()
}

var (
	// formatLiterals matches the parts of a number format that are not placeholders.
	formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^]]*]|[\\_*].|general`)
	// builtInFormats lists the IDs of Excel's built-in formats that show a date (d), a time of day (h), or both.
	builtInFormats = map[string][]int{
		"d":  {14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58},
		"dh": {22},
		"h":  {18, 19, 20, 21, 32, 33, 34, 35, 45, 46, 47, 55, 56},
	}
)

// placeholders returns the placeholders of a style's number format, such as d, h and 0, in lower case.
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

// markStyles replaces the number formats, as described at dateMarker.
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
			err = w.setMarker(id, dateTimeMarker, "0")
		case day:
			err = w.setMarker(id, dateMarker, "0")
		case len(code) > 1 && strings.Trim(code, "0") == "":
			err = w.setMarker(id, zeroPaddedMarker, code)
		case !clock: // A time of day stays as it is shown.
			w.Styles.CellXfs.Xf[id].NumFmtID = new(noFormat)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setMarker makes a style show the marker, and then the number with the given digit placeholders and its fraction.
func (w *workbook) setMarker(style int, marker, digits string) error {
	marked, err := w.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + marker + `"` + digits + allPlaces)})
	if err == nil {
		w.Styles.CellXfs.Xf[style].NumFmtID = w.Styles.CellXfs.Xf[marked].NumFmtID
	}
	return err
}

// decodeCell turns a cell with a marker into ordinary text. A date is written as in ISO 8601, with its time of day if
// it has one or if its style showed one.
func (w *workbook) decodeCell(cell string) string {
	if strings.Contains(cell, zeroPaddedMarker) {
		number := strings.Replace(cell, zeroPaddedMarker, "", 1)
		return strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
	}
	number, showsClock := strings.CutPrefix(cell, dateTimeMarker)
	number = strings.TrimPrefix(number, dateMarker)
	if number == cell {
		return cell
	}

	days, err := strconv.ParseFloat(number, 64)
	if err != nil || days < 1 || days >= maxExcelSerial+1 {
		return number
	}
	moment := fromExcelSerial(w.epoch, days, time.Millisecond)
	if !showsClock && moment.Equal(moment.Truncate(day)) {
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateTime + ".999")
}

// sheets returns a grid for each sheet that matches wanted, or for every sheet if wanted is empty.
func (w *workbook) sheets(wanted string) (grids []grid, err error) {
	names := w.GetSheetList()
	for i, name := range names {
		if wanted == "" || slices.Contains(Matches(names, wanted), i) {
			grids = append(grids, worksheet{w, name})
		}
	}
	if names == nil {
		return nil, errors.New("it is a zip archive, but not an xlsx workbook")
	}
	if grids == nil {
		return nil, fmt.Errorf("it has no sheet %s, only %s", terminal.Quote(wanted), terminal.QuoteAll(names))
	}
	return grids, nil
}

// worksheet is the grid of one sheet.
type worksheet struct {
	book *workbook
	name string
}

// size is not known before the sheet has been read.
func (worksheet) size() int64 { return 0 }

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
		cells, err = rows.Columns()
		if err == nil {
			for i, cell := range cells {
				cells[i] = s.book.decodeCell(cell)
			}
			err = visit(Row{line, cells}, int64(line))
		}
	}
	return errors.Join(err, rows.Error(), rows.Close())
}

// rewrite opens the workbook again, since the open one has had its styles changed.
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
		}
		if err := book.SetCellStr(s.name, cell, value); err != nil {
			return err
		}
	}
	book.Path = "" // Otherwise excelize chooses the format by the file's name.
	return book.Write(out)
}
