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

// delimited is CSV or one of its kin.
type delimited struct {
	contents  *io.SectionReader
	charset   charset
	delimiter byte
}

// separatorLine is how a file tells Excel its delimiter.
var separatorLine = regexp.MustCompile(`^(?i)"?sep=([[:punct:]\t])"?[\r\n]`)

func delimitedGrids(contents *io.SectionReader, characters charset, given string) (grids []grid, err error) {
	d, delimiters := delimited{contents: contents, charset: characters}, ",;\t|"
	text, _ := d.text()
	start, _ := text.Peek(len("\"sep=;\"\n")) // A failure comes again in scan.
	if given == "tab" || given == `\t` {
		delimiters = "\t"
	} else if len(given) == 1 && !strings.ContainsAny(given, "\"\r\n?") {
		delimiters = given
	} else if given != "" {
		return nil, fmt.Errorf("--delimiter %q must be one ASCII character, or the word tab", given)
	} else if declared := separatorLine.FindSubmatch(start); declared != nil {
		delimiters = string(declared[1])
	}
	for _, d.delimiter = range []byte(delimiters) {
		grids = append(grids, d)
	}
	return grids, nil
}

// text returns the file in UTF-8, and the bytes from which that is read.
func (d delimited) text() (*bufio.Reader, *io.SectionReader) {
	raw := io.NewSectionReader(d.contents, int64(len(d.charset.mark)), d.extent())
	return bufio.NewReaderSize(d.charset.NewDecoder().Reader(raw), 1<<16), raw
}

func (d delimited) extent() int64 { return d.contents.Size() - int64(len(d.charset.mark)) }

func (d delimited) describe() string {
	mark := ""
	if d.charset.mark != "" {
		mark = " with a byte-order mark"
	}
	return fmt.Sprintf("Text in %s%s, delimited by %q.%s", d.charset.name, mark, string(d.delimiter), d.charset.caveat)
}

func (d delimited) parser(text *bufio.Reader) *csv.Reader {
	records := csv.NewReader(&lineEnds{in: text, delimiter: d.delimiter, line: 1})
	records.Comma, records.FieldsPerRecord, records.ReuseRecord, records.LazyQuotes = rune(d.delimiter), -1, true, true
	records.TrimLeadingSpace = d.delimiter > ' '
	return records
}

func (d delimited) scan(visit func(Row, int64) error) error {
	text, raw := d.text()
	for records := d.parser(text); ; {
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := records.FieldPos(0)
		for i, cell := range cells {
			if d.charset.garbles(cell) {
				return fmt.Errorf("line %d, column %d: %s is not %s: mend it, or give the right --encoding", line, i+1, terminal.Quote(cell), d.charset.name)
			}
		}
		done, _ := raw.Seek(0, io.SeekCurrent) // That cannot fail.
		if err := visit(Row{line, cells}, done); err != nil {
			return err
		}
	}
}

// rewrite copies all but the edited cells as they are, quotes and line ends included.
func (d delimited) rewrite(out io.Writer, edits map[Place]string) error {
	if _, err := io.WriteString(out, d.charset.mark); err != nil {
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
		} else if err != nil {
			return err
		}
		record := make([]byte, records.InputOffset()-offset)
		if _, err := io.ReadFull(original, record); err != nil {
			return err
		}
		starts := lineStarts(record)
		first, _ := records.FieldPos(0)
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

func lineStarts(text []byte) []int {
	starts := []int{0}
	for i, b := range text {
		if b == '\n' || b == '\r' && !bytes.HasPrefix(text[i+1:], []byte("\n")) {
			starts = append(starts, i+1)
		}
	}
	return starts
}

// replaceCell replaces a time, which has no quote within it.
func (d delimited) replaceCell(record []byte, at int, value string) []byte {
	enders := "\r\n" + string(d.delimiter)
	if at < len(record) && record[at] == '"' {
		at, enders = at+1, `"`
	}
	length := bytes.IndexAny(record[at:], enders)
	if length < 0 {
		length = len(record) - at
	}
	return bytes.Join([][]byte{record[:at], record[at+length:]}, []byte(value))
}
