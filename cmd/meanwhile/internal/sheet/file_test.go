package sheet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
)

var stayRoles = Roles{Key: []string{"who"}, From: "start_date", To: "end"}

// readResult is what read found in a file with the columns of stayRoles.
type readResult struct {
	// rows are "who|start|end".
	rows  []string
	lines []int
	notes string
}

func writeTempFile(t testing.TB, contents string) Options {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "stays"), []byte(contents), 0o600))
	return Options{Path: filepath.Join(dir, "stays"), Scratch: dir}
}

// read runs all passes over a file.
func read(t testing.TB, options Options, roles Roles, conventions Conventions) (got readResult, err error) {
	t.Helper()
	file, err := Open(t.Context(), options, roles.Names())
	if err != nil {
		return got, err
	}
	defer func() { require.NoError(t, file.Close()) }()
	layout, err := file.Layout(roles)
	if err != nil {
		return got, err
	}
	start, end := layout.Times()
	times, err := file.Survey(t.Context(), []TimeColumn{start, end}, conventions)
	if err != nil {
		return got, err
	}
	err = file.Each(t.Context(), "", func(row Row) error {
		text := row.Cells[layout.Key[0].Index]
		for _, column := range []TimeColumn{start, end} {
			point, err := times.Read(row.Cells[column.Index], column)
			if err != nil {
				return err
			}
			text += "|" + times.Unit.Format(point.Value)
		}
		got.rows, got.lines = append(got.rows, text), append(got.lines, row.Line)
		return nil
	})
	got.notes = strings.Join(append(file.Notes(), times.Notes...), "\n")
	return got, err
}

func saveEditedCopy(t testing.TB, options Options, name string, edits map[Place]string) Options {
	t.Helper()
	file, err := Open(t.Context(), options, stayRoles.Names())
	require.NoError(t, err)
	options.Path = filepath.Join(options.Scratch, name)
	require.NoError(t, file.CanSaveAs(options.Path))
	require.NoError(t, file.SaveAs(options.Path, edits))
	require.NoError(t, file.Close())
	return options
}

func encode(t testing.TB, as encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := as.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

const cleanFile = "who,start_date,end\nZoë,2026-01-31,2026-02-01\nAl,,?\n"

var cleanRows = []string{"Zoë|2026-01-31|2026-02-01", "Al|?|?"}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanFile) }
	for name, form := range map[string]struct {
		contents, note string
		lines          [2]int
	}{
		"clean":           {cleanFile, `UTF-8, delimited by ","`, [2]int{2, 3}},
		"byte-order mark": {"\ufeff" + cleanFile, "UTF-8 with a byte-order mark", [2]int{2, 3}},
		"UTF-16 with tabs": {
			encode(t, utf16LE, "\ufeff"+with(",", "\t", "\n", "\r\n")),
			`UTF-16LE with a byte-order mark, delimited by "\t"`, [2]int{2, 3},
		},
		"UTF-16, big end first": {encode(t, utf16BE, "\ufeff"+cleanFile), "UTF-16BE", [2]int{2, 3}},
		"UTF-16 without a mark": {encode(t, utf16LE, cleanFile), "UTF-16LE,", [2]int{2, 3}},
		"UTF-32":                {encode(t, utf32LE, "\ufeff"+cleanFile), "UTF-32LE", [2]int{2, 3}},
		"Windows-1252": {
			encode(t, charmap.Windows1252, cleanFile), "assumed, since line 2 is not UTF-8", [2]int{2, 3},
		},
		"semicolons":         {with(",", ";"), `by ";"`, [2]int{2, 3}},
		"bars":               {with(",", "|"), `by "|"`, [2]int{2, 3}},
		"declared delimiter": {"sep=~\n" + with(",", "~"), `by "~"`, [2]int{3, 4}},
		"title": {
			"Stays, by guest, at the end, of 2026\nend\n\n" + with(",", ";"), "above the header: 2 rows", [2]int{5, 6},
		},
		"empty rows": {
			with("\nAl", "\n\n,,\n  \nAl") + ",,\n\n", "as empty: 3 rows, from line 4", [2]int{2, 6},
		},
		"Windows line ends": {with("\n", "\r\n"), "", [2]int{2, 3}},
		"old Mac line ends": {with("\n", "\r"), "", [2]int{2, 3}},
		"mixed line ends":   {with("end\n", "end\r", "01\n", "01\r\n", "?\n", "?"), "", [2]int{2, 3}},
		"names in other dress": {
			with("who,start_date,end", " WHO ,Start Date,End\u00a0"), "", [2]int{2, 3},
		},
		"quotes and spaces": {
			with("Zoë,", `" Zoë", `, "2026-01-31", `"2026-01-31"`), "Spaces around values removed", [2]int{2, 3},
		},
		"separate accents":    {with("ë", "e\u0308"), "accents composed: line 2", [2]int{2, 3}},
		"trailing delimiters": {with("01\n", "01,,\n"), "", [2]int{2, 3}},
		"short row":           {with("Al,,?", "Al"), "filled with blanks: line 3", [2]int{2, 3}},
		"cell of two lines": {
			with("end\n", "end,note\n", "01\n", "01,\"a\r\nb\"\n", "?\n", "?,5\" pipe\n"), "", [2]int{2, 4},
		},
	} {
		got, err := read(t, writeTempFile(t, form.contents), stayRoles, Conventions{})
		require.NoError(t, err, name)
		assert.Equal(t, cleanRows, got.rows, name)
		assert.Equal(t, form.lines[:], got.lines, name)
		assert.Contains(t, got.notes, form.note, name)
	}
}

func TestOtherCodePagesMustBeNamed(t *testing.T) {
	for name, page := range map[string]struct {
		encoding.Encoding
		word string
	}{
		"windows-1251": {charmap.Windows1251, "Москва"},
		"cp932":        {japanese.ShiftJIS, "東京都千代田区"},
		"IBM850":       {charmap.CodePage850, "éèêë"},
	} {
		options := writeTempFile(t, encode(t, page, strings.Replace(cleanFile, "Zoë", page.word, 1)))
		_, err := read(t, options, stayRoles, Conventions{})
		const advice = "line 2 is not UTF-8: mend it, or name the file's code page, as in --encoding"
		require.ErrorContains(t, err, advice, name)
		options.Encoding = name
		got, err := read(t, options, stayRoles, Conventions{})
		require.NoError(t, err)
		assert.Equal(t, page.word+"|2026-01-31|2026-02-01", got.rows[0])
	}
}

func TestABadFileIsRefusedWithTheCause(t *testing.T) {
	for contents, cause := range map[string]string{
		"":                               "it is empty",
		"\xd0\xcf\x11\xe0":               "save it as xlsx",
		"PK\x03\x04 and no more":         "not a sound xlsx workbook",
		"Title\nwho;from;to\n":           `no column "start_date": line 2 has "who", "from", "to"`,
		"\"a\",\"b\"\n":                  `line 1 has "a", "b"`,
		"x\n\"Our\" stays\n" + cleanFile: "line 2 has a cell that begins with a quote",
		"who,WHO,start_date,end\n":       `columns 1 and 2`,
		cleanFile + "Smith, Jo,?,?\n":    "line 4 has 4 cells, and the header only 3",
		cleanFile + "\"Jo,?,?\nBo,?,?":   "line 4 has a cell that begins with a quote",
		cleanFile + "\"J,,\n\"Bo\",,\n":  "line 4 has a cell that begins with a quote",
		cleanFile + "Ren\xe9,?,?\n":      "line 4 is not UTF-8",
		"\ufeff" + cleanFile + "\xe9,,":  `line 4, column 1: "\xe9" is not UTF-8`,

		cleanFile + "Jo,soon,\x1b[2J\n": "2 cells cannot be used:\n" +
			"  line 4, column \"start_date\": \"soon\" is not a date",
		cleanFile + strings.Repeat("Jo,x,x\n", 15): "and 10 more",
	} {
		_, err := read(t, writeTempFile(t, contents), stayRoles, Conventions{})
		assert.ErrorContains(t, err, cause, "%q", contents)
	}
}

func TestACopyDiffersOnlyInTheEditedCells(t *testing.T) {
	const form = "Title\r\rnote;who;start_date;end\r\n\n\"=1+1\r\n\"\"x\"\"\r\"; Zoë ;\"%s\"; %s\r007;Al;2026-01-01;%s"
	for _, as := range []struct {
		encoding.Encoding
		bom string
	}{{encoding.Nop, ""}, {encoding.Nop, "\ufeff"}, {utf16LE, "\ufeff"}, {charmap.Windows1252, ""}} {
		options := writeTempFile(t, encode(t, as, as.bom+fmt.Sprintf(form, "Jan 3, 2026", "2026-01-09", "2026-01-02")))
		edits := map[Place]string{{5, 2}: "?", {5, 3}: "?", {8, 3}: "?"}
		contents, err := os.ReadFile(saveEditedCopy(t, options, "out.csv", edits).Path)
		require.NoError(t, err)
		assert.Equal(t, encode(t, as, as.bom+fmt.Sprintf(form, "?", "?", "?")), string(contents))
	}
}

// FuzzDelimited checks that any text is either read or refused, and that editing each row's end changes nothing else.
func FuzzDelimited(f *testing.F) {
	for _, body := range []string{
		"a,,\r\"b\r\n\"\"\",?, \"?x\"\r\n",
		"5\" pipe,2026-01-01,\u00a02026-01-02",
		"\"a\rb\",,\n\n,,\nc,?,?,\n",
	} {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		options := writeTempFile(t, "\ufeffwho,start_date,end\n"+body)
		before, err := read(t, options, stayRoles, Conventions{})
		if err != nil || strings.Contains(before.notes, "Shorter") {
			return
		}
		edits := map[Place]string{}
		for _, line := range before.lines {
			edits[Place{line, 2}] = "?edited"
		}
		after, err := read(t, saveEditedCopy(t, options, "out.csv", edits), stayRoles, Conventions{})
		if err != nil {
			require.ErrorContains(t, err, "--date-order")
			return
		}
		require.Len(t, after.rows, len(before.rows))
		for i, row := range after.rows {
			who := row[:strings.LastIndex(strings.TrimSuffix(row, "|?edited"), "|")+1]
			onlyEndChanged := strings.HasSuffix(row, "|?edited") && strings.HasPrefix(before.rows[i], who)
			require.True(t, onlyEndChanged, "%q became %q", before.rows[i], row)
		}
	})
}
