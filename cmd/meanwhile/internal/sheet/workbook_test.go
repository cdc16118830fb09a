package sheet

import (
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
)

// stayBook returns a workbook with a stray cell on its first sheet. Its second sheet has a title, and from B3 a table
// whose dates are stored as numbers.
func stayBook(t *testing.T, from1904 bool) *excelize.File {
	t.Helper()
	book, january31 := excelize.NewFile(), 46053.0
	if from1904 {
		january31 -= 1462
	}
	require.NoError(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	require.NoError(t, book.SetCellStr("Sheet1", "A1", "who"))
	_, err := book.NewSheet("Stays")
	require.NoError(t, err)
	for cell, value := range map[string]string{
		"A1": "Our stays", "B3": "Who", "C3": "Start date", "D3": "End", "B4": "Zoë", "B6": "=Al", "D6": "?",
	} {
		require.NoError(t, book.SetCellStr("Stays", cell, value))
	}
	for cell, shown := range map[string]struct {
		number float64
		style  excelize.Style
	}{
		"C4": {january31, excelize.Style{NumFmt: 14}},
		"D4": {january31 + 1, excelize.Style{}},
		"E4": {january31 + 0.604166666667, excelize.Style{CustomNumFmt: new(`[$-409]mmm\-yy`)}},
		"F4": {january31, excelize.Style{NumFmt: 22}},
		"G4": {1234.5678, excelize.Style{CustomNumFmt: new(`#,##0 "days"`)}},
		"H4": {123, excelize.Style{CustomNumFmt: new("00000")}},
		"I4": {0.75, excelize.Style{NumFmt: 20}},
		"J4": {1.5, excelize.Style{CustomNumFmt: new("00")}},
	} {
		style, err := book.NewStyle(&shown.style)
		require.NoError(t, err)
		require.NoError(t, book.SetCellFloat("Stays", cell, shown.number, -1, 64))
		require.NoError(t, book.SetCellStyle("Stays", cell, cell, style))
	}
	require.NoError(t, book.SetCellFormula("Stays", "K6", "1+1"))
	return book
}

func savedBook(t *testing.T, book *excelize.File) Options {
	t.Helper()
	contents, err := book.WriteToBuffer()
	require.NoError(t, err)
	return writeTempFile(t, contents.String())
}

func TestAWorkbookGivesValuesAndNotTheirDisplay(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		options := savedBook(t, stayBook(t, from1904))
		got, err := read(t, options, stayRoles, Conventions{})
		require.NoError(t, err)
		require.Equal(t, []string{"Zoë|2026-01-31|2026-02-01", "=Al|?|?"}, got.rows)
		require.Equal(t, []int{4, 6}, got.lines)
		require.Contains(t, got.notes, `Sheet "Stays"`)

		file, err := Open(t.Context(), options, stayRoles.Names())
		require.NoError(t, err)
		require.ErrorIs(t, file.Each(t.Context(), "", func(row Row) error {
			want := []string{"2026-01-31 14:30:00", "2026-01-31 00:00:00", "1234.5678", "00123", "18:00", "01.5"}
			require.Equal(t, want, row.Cells[4:])
			return errStopScan
		}), errStopScan)
		require.NoError(t, file.Close())
	}
}

func TestTwoSheetsWithTheColumnsNeedAChoice(t *testing.T) {
	book := stayBook(t, false)
	require.NoError(t, book.SetSheetRow("Sheet1", "A1", &[]string{"who", "start_date", "end"}))
	options := savedBook(t, book)
	_, err := read(t, options, stayRoles, Conventions{})
	require.ErrorContains(t, err, `"Sheet1" and "Stays" both have these columns: choose one with --sheet`)
	options.Sheet = "stays"
	got, err := read(t, options, stayRoles, Conventions{})
	require.NoError(t, err)
	require.Len(t, got.rows, 2)
	options.Sheet = "Other"
	_, err = read(t, options, stayRoles, Conventions{})
	require.ErrorContains(t, err, `only "Sheet1", "Stays"`)
}

func TestACopyOfAWorkbookKeepsItsOtherCells(t *testing.T) {
	book := stayBook(t, false)
	edits := map[Place]string{{4, 3}: "?"}
	copied, err := excelize.OpenFile(saveEditedCopy(t, savedBook(t, book), "out.xlsx", edits).Path)
	require.NoError(t, err)
	want, err := book.GetRows("Stays")
	require.NoError(t, err)
	want[3][3] = "?"
	got, err := copied.GetRows("Stays")
	require.NoError(t, err)
	require.Equal(t, want, got)
	for cell, want := range map[string]string{"B6": "", "K6": "1+1"} {
		formula, err := copied.GetCellFormula("Stays", cell)
		require.NoError(t, err)
		require.Equal(t, want, formula)
	}
	require.NoError(t, copied.Close())
}
