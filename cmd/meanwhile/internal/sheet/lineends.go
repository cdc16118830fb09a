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

// longestCell keeps a stray quote, or a file that is not text, from filling the memory.
const longestCell = 16_000_000

var lineFeed = []byte("\n")

type quoting uint8

const (
	beforeCell quoting = iota
	inBareCell
	inQuotes
	// afterQuote is the end of a cell, or half of a doubled quote.
	afterQuote
)

// lineEnds stands before encoding/csv, and changes no offset. It turns a lone carriage return into a line feed. It also
// refuses a quote that is left open, with which the lenient mode that 5" pipe needs would swallow the rows below.
type lineEnds struct {
	in        *bufio.Reader
	delimiter byte
	state     quoting
	// pending is what is left to give of the last character.
	pending []byte
	// opened is the line on which the cell began, and length its characters so far.
	line, opened, length int
}

func (l *lineEnds) Read(into []byte) (n int, err error) {
	for n < len(into) {
		if len(l.pending) == 0 {
			if err := l.advance(); err != nil {
				return n, err
			}
		}
		copied := copy(into[n:], l.pending)
		n, l.pending = n+copied, l.pending[copied:]
	}
	return n, nil
}

// advance takes one character, or one byte that is not UTF-8.
func (l *lineEnds) advance() error {
	ahead, err := l.in.Peek(utf8.UTFMax)
	if len(ahead) == 0 {
		if errors.Is(err, io.EOF) && l.state == inQuotes {
			return l.unclosed()
		}
		return err
	}
	r, size := utf8.DecodeRune(ahead)
	if r == '\r' && !bytes.HasPrefix(ahead, []byte("\r\n")) {
		r, ahead = '\n', lineFeed
	}
	if err := l.follow(r); err != nil {
		return err
	}
	l.pending = ahead[:size]
	_, err = l.in.Discard(size)
	return err
}

func (l *lineEnds) follow(r rune) error {
	if r == '\n' {
		l.line++
	}
	switch l.length++; {
	case l.length > longestCell:
		return fmt.Errorf("a cell near line %d has over %d million characters: is a quote left open?", l.line, longestCell/1_000_000)
	case l.state == inQuotes:
		if r == '"' {
			l.state = afterQuote
		}
	case r == '\n' || r == rune(l.delimiter):
		l.state, l.length = beforeCell, 0
	case r == '"' && l.state == afterQuote:
		l.state = inQuotes
	case r == '"' && l.state == beforeCell:
		l.state, l.opened = inQuotes, l.line
	case l.state == afterQuote && r != '\r':
		return l.unclosed()
	case l.state == beforeCell && (l.delimiter <= ' ' || !unicode.IsSpace(r)):
		l.state = inBareCell
	}
	return nil
}

func (l *lineEnds) unclosed() error {
	return fmt.Errorf("line %d has a cell that begins with a quote and does not end with one: close it, and double any quote within it", l.opened)
}
