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

// charset is the character encoding of a text file.
type charset struct {
	encoding.Encoding
	name string
	// bom is the byte order mark that the file begins with, if any.
	bom string
	// caveat is a sentence for the notes, if the encoding is a guess.
	caveat string
}

// These are the encodings that a byte order mark identifies. UTF-8 is not decoded, but validated cell by cell, so that
// an error can name its line.
var (
	utf8Charset = charset{Encoding: encoding.Nop, name: "UTF-8", bom: "\xef\xbb\xbf"}

	utf16LE = charset{
		Encoding: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), name: "UTF-16LE", bom: "\xff\xfe",
	}
	utf16BE = charset{
		Encoding: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), name: "UTF-16BE", bom: "\xfe\xff",
	}
	utf32LE = charset{
		Encoding: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), name: "UTF-32LE", bom: "\xff\xfe\x00\x00",
	}
	utf32BE = charset{
		Encoding: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), name: "UTF-32BE", bom: "\x00\x00\xfe\xff",
	}
)

func (c charset) withoutBOM() charset {
	c.bom = ""
	return c
}

// isInvalid reports whether decoded text came from bytes that are not valid in the encoding.
func (c charset) isInvalid(text string) bool {
	if c.Encoding == encoding.Nop {
		return !utf8.ValidString(text)
	}
	return strings.ContainsRune(text, utf8.RuneError)
}

// detectCharset goes by a byte order mark if there is one, then by the name that the user has given, and last by the
// contents. start is the beginning of the contents.
func detectCharset(contents *io.SectionReader, start []byte, given string) (charset, error) {
	// UTF-32LE must be tried before UTF-16LE, whose mark is a prefix of its own.
	for _, marked := range []charset{utf8Charset, utf32LE, utf32BE, utf16LE, utf16BE} {
		if bytes.HasPrefix(start, []byte(marked.bom)) {
			return marked, nil
		}
	}
	if given != "" {
		return charsetNamed(given)
	}

	// In UTF-16, each ASCII character has a zero byte: at an odd offset if it is little-endian.
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(start) / 8; {
	case zeros[1] > many && zeros[0] <= many:
		return utf16LE.withoutBOM(), nil
	case zeros[0] > many && zeros[1] <= many:
		return utf16BE.withoutBOM(), nil
	}
	return guessCharset(bufio.NewReader(io.NewSectionReader(contents, 0, contents.Size())))
}

// windowsNames maps Windows code pages to the names under which the encoding indexes know them.
var windowsNames = map[string]string{
	"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
}

func charsetNamed(name string) (charset, error) {
	found, err := htmlindex.Get(cmp.Or(windowsNames[strings.ToLower(name)], name))
	if err != nil {
		found, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || found == nil || found == encoding.Replacement {
		return charset{}, fmt.Errorf("--encoding %q is not known: "+
			"write a name such as utf-8, windows-1251 or shift_jis", name)
	}
	if found == unicode.UTF8 {
		return utf8Charset.withoutBOM(), nil
	}
	return charset{Encoding: found, name: name}, nil
}

// guessCharset returns UTF-8 if the text is valid as that. It returns Windows-1252 if the text has no valid multi-byte
// character, and its non-ASCII bytes come singly or in pairs, as accented letters do in Western languages.
func guessCharset(in *bufio.Reader) (charset, error) {
	line, firstBadLine := 1, 0
	badBytesInRow, maybeWestern := 0, true
	for previous := rune(0); maybeWestern || firstBadLine == 0; {
		r, size, err := in.ReadRune()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return charset{}, err
		}
		if r == '\r' || r == '\n' && previous != '\r' {
			line++
		}
		previous = r

		switch {
		case r < utf8.RuneSelf:
			badBytesInRow = 0
		case size > 1:
			maybeWestern = false
		default:
			badBytesInRow++
			firstBadLine = cmp.Or(firstBadLine, line)
			maybeWestern = maybeWestern && badBytesInRow <= 2
		}
	}

	if firstBadLine == 0 {
		return utf8Charset.withoutBOM(), nil
	}
	if !maybeWestern {
		return charset{}, fmt.Errorf("line %d is not UTF-8: mend it, or name the file's code page, "+
			"as in --encoding windows-1251 or --encoding shift_jis", firstBadLine)
	}
	caveat := fmt.Sprintf(" That encoding is assumed, since line %d is not UTF-8; --encoding names another.",
		firstBadLine)
	return charset{Encoding: charmap.Windows1252, name: "windows-1252", caveat: caveat}, nil
}
