package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// charset is how a file's bytes stand for text.
type charset struct {
	encoding.Encoding
	name string
	// mark is the byte-order mark that the file begins with, if any.
	mark string
	// caveat is set if the encoding is a guess.
	caveat string
}

// UTF-8 is checked cell by cell, so that a fault has a line.
var (
	plainUTF8   = charset{Encoding: encoding.Nop, name: "UTF-8", mark: "\xef\xbb\xbf"}
	littleUTF16 = charset{Encoding: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), name: "UTF-16LE", mark: "\xff\xfe"}
	bigUTF16    = charset{Encoding: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), name: "UTF-16BE", mark: "\xfe\xff"}
	littleUTF32 = charset{Encoding: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), name: "UTF-32LE", mark: "\xff\xfe\x00\x00"}
	bigUTF32    = charset{Encoding: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), name: "UTF-32BE", mark: "\x00\x00\xfe\xff"}
)

func (c charset) unmarked() charset {
	c.mark = ""
	return c
}

// garbles reports whether decoded text came from bytes that the encoding does not have.
func (c charset) garbles(text string) bool {
	if c.Encoding == encoding.Nop {
		return !utf8.ValidString(text)
	}
	return strings.ContainsRune(text, utf8.RuneError)
}

// charsetOf believes a byte-order mark first, and then the user.
func charsetOf(contents *io.SectionReader, start []byte, given string) (charset, error) {
	for _, marked := range []charset{plainUTF8, littleUTF32, bigUTF32, littleUTF16, bigUTF16} {
		if bytes.HasPrefix(start, []byte(marked.mark)) {
			return marked, nil
		}
	}
	if given != "" {
		return charsetNamed(given)
	}
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(start) / 8; {
	case zeros[1] > many && zeros[0] <= many:
		return littleUTF16.unmarked(), nil
	case zeros[0] > many && zeros[1] <= many:
		return bigUTF16.unmarked(), nil
	}
	return guessCharset(bufio.NewReader(io.NewSectionReader(contents, 0, contents.Size())))
}

// windowsNames are the code pages that the indexes know only by other names.
var windowsNames = map[string]string{"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

func charsetNamed(name string) (charset, error) {
	found, err := htmlindex.Get(cmp.Or(windowsNames[strings.ToLower(name)], name))
	if err != nil {
		found, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || found == nil || found == encoding.Replacement {
		return charset{}, fmt.Errorf("--encoding %q is not known: write a name such as utf-8, windows-1251 or shift_jis", name)
	} else if found == unicode.UTF8 {
		return plainUTF8.unmarked(), nil
	}
	return charset{Encoding: found, name: name}, nil
}

// guessCharset takes what is not UTF-8 for Windows-1252, if its other bytes stand alone or in pairs as accents do.
func guessCharset(in *bufio.Reader) (charset, error) {
	line, firstBad, run, western := 1, 0, 0, true
	for previous := rune(0); western || firstBad == 0; {
		r, size, err := in.ReadRune()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return charset{}, err
		}
		if r == '\r' || r == '\n' && previous != '\r' {
			line++
		}
		if previous = r; r < utf8.RuneSelf {
			run = 0
		} else if size > 1 {
			western = false
		} else {
			run, firstBad = run+1, cmp.Or(firstBad, line)
			western = western && run <= 2
		}
	}
	if firstBad == 0 {
		return plainUTF8.unmarked(), nil
	} else if !western {
		return charset{}, fmt.Errorf("line %d is not UTF-8: mend it, or name the file's code page, as in --encoding windows-1251 or --encoding shift_jis", firstBad)
	}
	return charset{Encoding: charmap.Windows1252, name: "windows-1252",
		caveat: fmt.Sprintf(" That encoding is assumed, since line %d is not UTF-8; --encoding names another.", firstBad)}, nil
}
