package sheet

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/transform"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// delimited is the grid of a text file, such as CSV or TSV, read with one particular delimiter.
type delimited struct {
	contents  *io.SectionReader
	charset   charset
	delimiter byte
}

// separatorLine matches a first line such as sep=; with which a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`^(?i)"?sep=([[:punct:]\t])"?[\r\n]`)

// delimitedGrids returns a grid for each delimiter to try: the one given, or the one that the file declares, or else
// all the usual ones.
func delimitedGrids(contents *io.SectionReader, characters charset, given string) (grids []grid, err error) {
	d := delimited{contents: contents, charset: characters}
	text, _ := d.text()
	start, _ := text.Peek(len("\"sep=;\"\n")) // If this fails, scan meets the same error and reports it.
	declared := separatorLine.FindSubmatch(start)

	delimiters := ",;\t|"
	switch {
	case given == "tab" || given == `\t`:
		delimiters = "\t"
	case len(given) == 1 && !strings.ContainsAny(given, "\"\r\n?"):
		delimiters = given
	case given != "":
		return nil, fmt.Errorf("--delimiter %q must be one ASCII character, or the word tab", given)
	case declared != nil:
		delimiters = string(declared[1])
	}
	for _, delimiter := range []byte(delimiters) {
		d.delimiter = delimiter
		grids = append(grids, d)
	}
	return grids, nil
}

// text returns a new reader of the file as UTF-8, and the reader of raw bytes beneath it.
func (d delimited) text() (*bufio.Reader, *io.SectionReader) {
	raw := io.NewSectionReader(d.contents, int64(len(d.charset.bom)), d.size())
	return bufio.NewReaderSize(d.charset.NewDecoder().Reader(raw), 1<<16), raw
}

func (d delimited) size() int64 { return d.contents.Size() - int64(len(d.charset.bom)) }

func (d delimited) describe() string {
	bom := ""
	if d.charset.bom != "" {
		bom = " with a byte-order mark"
	}
	return fmt.Sprintf("Text in %s%s, delimited by %q.%s",
		d.charset.name, bom, string(d.delimiter), d.charset.caveat)
}

func (d delimited) parser(text *bufio.Reader) *csv.Reader {
	records := csv.NewReader(&csvFilter{in: text, delimiter: d.delimiter, line: 1})
	records.Comma = rune(d.delimiter)
	records.FieldsPerRecord = -1
	records.ReuseRecord = true
	records.LazyQuotes = true
	records.TrimLeadingSpace = d.delimiter > ' ' // Otherwise it would trim the delimiter too.
	return records
}

func (d delimited) scan(visit func(Row, int64) error) error {
	text, raw := d.text()
	for records := d.parser(text); ; {
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}

		line, _ := records.FieldPos(0)
		for i, cell := range cells {
			if d.charset.isInvalid(cell) {
				return fmt.Errorf("line %d, column %d: %s is not %s: mend it, or give the right --encoding",
					line, i+1, terminal.Quote(cell), d.charset.name)
			}
		}
		done, _ := raw.Seek(0, io.SeekCurrent) // That cannot fail.
		if err := visit(Row{line, cells}, done); err != nil {
			return err
		}
	}
}

// rewrite copies everything but the edited cells byte for byte, including quotes and line ends. It reads the file
// twice in step: the parser says where each cell begins, and the second reader supplies the original text.
func (d delimited) rewrite(out io.Writer, edits map[Place]string) error {
	if _, err := io.WriteString(out, d.charset.bom); err != nil {
		return err
	}
	text, _ := d.text()
	original, _ := d.text()
	records, encoded := d.parser(text), transform.NewWriter(out, d.charset.NewEncoder())
	for line := 1; ; {
		offset := records.InputOffset()
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(encoded, original)
			return errors.Join(err, encoded.Close())
		}
		if err != nil {
			return err
		}

		record := make([]byte, records.InputOffset()-offset)
		if _, err := io.ReadFull(original, record); err != nil {
			return err
		}
		starts := lineStarts(record)
		first, _ := records.FieldPos(0)
		// Edit from right to left, so that the offsets of the remaining cells stay valid.
		for column := range slices.Backward(cells) {
			if value, edited := edits[Place{first, column}]; edited {
				cellLine, at := records.FieldPos(column)
				record = d.replaceCell(record, starts[cellLine-line]+at-1, value)
			}
		}
		if _, err := encoded.Write(record); err != nil {
			return err
		}
		line += len(starts) - 1
	}
}

// lineStarts returns the offset of each line in a text. A line ends with LF, CRLF or CR.
func lineStarts(text []byte) []int {
	starts := []int{0}
	for i, b := range text {
		if b == '\n' || b == '\r' && !bytes.HasPrefix(text[i+1:], []byte("\n")) {
			starts = append(starts, i+1)
		}
	}
	return starts
}

// replaceCell replaces the cell that begins at an offset in a record, and keeps its quotes. The cell must have no quote
// inside it, which is true of a time.
func (d delimited) replaceCell(record []byte, at int, value string) []byte {
	terminators := "\r\n" + string(d.delimiter)
	if at < len(record) && record[at] == '"' {
		at, terminators = at+1, `"`
	}
	length := bytes.IndexAny(record[at:], terminators)
	if length < 0 {
		length = len(record) - at
	}
	return bytes.Join([][]byte{record[:at], record[at+length:]}, []byte(value))
}
