// Package charset converts between a client's character set and UTF-8, in which the server holds all text.
//
// A character set is readable if the server accepts text in it. Start reading at [Readable], and see statement.go for
// the conversion of SQL.
//
// Invariants:
//
//  1. Every readable set encodes ASCII as ASCII, so ASCII text is never converted.
//  2. Decoding fails on an invalid byte. Encoding never fails: a missing character becomes a question mark.
package charset

import (
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Readable reports whether a client may send text in a character set. The SQL engine must have a table for it, and it
// must encode ASCII as ASCII.
func Readable(set sql.CharacterSetID) bool {
	return IsUnconverted(set) || IsSingleByte(set) && set != sql.CharacterSet_swe7
}

// IsUnconverted reports whether text in a character set is accepted without conversion.
func IsUnconverted(set sql.CharacterSetID) bool {
	return set == sql.CharacterSet_utf8mb4 || set == sql.CharacterSet_utf8mb3 || set == sql.CharacterSet_binary
}

// IsSingleByte reports whether the SQL engine has a table that gives each character of a set one byte.
func IsSingleByte(set sql.CharacterSetID) bool {
	return set.MaxLength() == 1 && set.Encoder() != nil && set != sql.CharacterSet_binary
}

// IsASCII reports whether a text is the same in every readable character set.
func IsASCII[Text string | []byte](text Text) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Decode converts text from a readable character set.
func Decode[Text string | []byte](set sql.CharacterSetID, text Text) (Text, error) {
	if IsUnconverted(set) || IsASCII(text) {
		return text, nil
	}
	decoded, err := appendDecoded(make([]byte, 0, len(text)), set, []byte(text))
	return Text(decoded), err
}

func appendDecoded(decoded []byte, set sql.CharacterSetID, text []byte) ([]byte, error) {
	for i, c := range text {
		if c < utf8.RuneSelf {
			decoded = append(decoded, c)
			continue
		}
		character, known := set.Encoder().DecodeRune(text[i : i+1])
		if !known {
			return nil, sqlerr.InvalidString.New("Invalid %s character string: '%X': use utf8mb4", set.Name(), c)
		}
		decoded = append(decoded, character...)
	}
	return decoded, nil
}

// Encode converts text to a character set for which the SQL engine has a table. As in MySQL, a character that the set
// lacks becomes a question mark.
func Encode(set sql.CharacterSetID, text []byte) []byte {
	if set == sql.CharacterSet_utf8mb4 || set == sql.CharacterSet_binary || Readable(set) && IsASCII(text) {
		return text
	}
	encoded := make([]byte, 0, len(text))
	for len(text) > 0 {
		_, size := utf8.DecodeRune(text)
		character, known := set.Encoder().EncodeRune(text[:size])
		if !known {
			character, _ = set.Encoder().EncodeRune([]byte{'?'})
		}
		encoded = append(encoded, character...)
		text = text[size:]
	}
	return encoded
}

// EscapeJSON writes each character of a JSON text that is not ASCII as an escape. Such characters occur only in
// strings, so the document stays the same.
func EscapeJSON(document []byte) []byte {
	if IsASCII(document) {
		return document
	}
	escaped := make([]byte, 0, len(document))
	for _, character := range string(document) {
		if character < utf8.RuneSelf {
			escaped = utf8.AppendRune(escaped, character)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, character) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}

// EncodeName converts a name or a message. Those stay in UTF-8 where the set does not encode ASCII as ASCII.
func EncodeName(set sql.CharacterSetID, text string) string {
	if set == sql.CharacterSet_utf8mb4 || !Readable(set) {
		return text
	}
	return string(Encode(set, []byte(text)))
}

// ReadableNames lists the readable character sets, for messages.
func ReadableNames() string {
	var names []string
	sets := sql.NewCharacterSetsIterator()
	for set, more := sets.Next(); more; set, more = sets.Next() {
		if Readable(set.ID) {
			names = append(names, set.Name)
		}
	}
	return strings.Join(names, ", ")
}
