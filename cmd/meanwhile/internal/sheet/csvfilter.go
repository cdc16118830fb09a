package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// maxCellLength, in characters, keeps a stray quote or a binary file from filling the memory.
const maxCellLength = 16_000_000

var lineFeed = []byte("\n")

// quoteState is the filter's position relative to the cells and their quotes.
type quoteState uint8

const (
	beforeCell quoteState = iota
	inBareCell
	inQuotes
	// afterQuote is the end of a cell, or half of a doubled quote.
	afterQuote
)

// csvFilter prepares text for encoding/csv, without changing any offset. It turns a lone carriage return into a line
// feed, and it refuses a quote that is left open. The parser has to be lenient about quotes to accept a cell such as
// 5" pipe, and in that mode an open quote would silently swallow the rows below.
type csvFilter struct {
	in        *bufio.Reader
	delimiter byte
	state     quoteState
	// pending holds the bytes of the last character that Read has not returned yet.
	pending []byte
	// line is the current line, and quoteLine the one on which the last quoted cell began.
	line, quoteLine int
	// length counts the characters of the current cell.
	length int
}

func (f *csvFilter) Read(into []byte) (n int, err error) {
	for n < len(into) {
		if len(f.pending) == 0 {
			if err := f.advance(); err != nil {
				return n, err
			}
		}
		copied := copy(into[n:], f.pending)
		n += copied
		f.pending = f.pending[copied:]
	}
	return n, nil
}

// advance reads one character into pending, or one byte if that is not valid UTF-8.
func (f *csvFilter) advance() error {
	ahead, err := f.in.Peek(utf8.UTFMax)
	if len(ahead) == 0 {
		if errors.Is(err, io.EOF) && f.state == inQuotes {
			return f.unclosedQuoteError()
		}
		return err
	}
	r, size := utf8.DecodeRune(ahead)
	if r == '\r' && !bytes.HasPrefix(ahead, []byte("\r\n")) {
		r, ahead = '\n', lineFeed
	}
	if err := f.updateState(r); err != nil {
		return err
	}
	f.pending = ahead[:size]
	_, err = f.in.Discard(size)
	return err
}

func (f *csvFilter) updateState(r rune) error {
	if r == '\n' {
		f.line++
	}
	f.length++
	switch {
	case f.length > maxCellLength:
		return fmt.Errorf("a cell near line %d has over %d million characters: is a quote left open?",
			f.line, maxCellLength/1_000_000)
	case f.state == inQuotes:
		if r == '"' {
			f.state = afterQuote
		}
	case r == '\n' || r == rune(f.delimiter):
		f.state, f.length = beforeCell, 0
	case r == '"' && f.state == afterQuote:
		f.state = inQuotes
	case r == '"' && f.state == beforeCell:
		f.state, f.quoteLine = inQuotes, f.line
	case f.state == afterQuote && r != '\r':
		return f.unclosedQuoteError()
	case f.state == beforeCell && (f.delimiter <= ' ' || !unicode.IsSpace(r)):
		f.state = inBareCell
	}
	return nil
}

func (f *csvFilter) unclosedQuoteError() error {
	return fmt.Errorf("line %d has a cell that begins with a quote and does not end with one: "+
		"close it, and double any quote within it", f.quoteLine)
}
