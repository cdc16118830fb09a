package load

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// fieldReader splits a file into lines and fields, in the format that a LOAD DATA statement gives.
type fieldReader struct {
	format *plan.LoadData
	decode decoder
	in     *bufio.Reader
	// isSpecial is set for the first byte of each terminator, quote and escape.
	isSpecial [256]bool
	// fieldBuffer and lineBuffer are reused for each field and each line.
	fieldBuffer []byte
	lineBuffer  []direct.Field
	// lineNumber is that of the current line, and lineBytes how much of it has been read.
	lineNumber, lineBytes int
	// err is the first error in reading, or io.EOF.
	err error
}

func newFieldReader(format *plan.LoadData, decode decoder, file io.Reader) *fieldReader {
	r := &fieldReader{format: format, decode: decode, in: bufio.NewReader(file)}
	for _, special := range []string{
		format.FieldsTerminatedBy, format.LinesTerminatedBy, format.FieldsEnclosedBy, format.FieldsEscapedBy,
	} {
		if special != "" {
			r.isSpecial[special[0]] = true
		}
	}
	return r
}

// next returns the fields of the next line. The slice is valid until the next call.
func (r *fieldReader) next() ([]direct.Field, error) {
	r.startLine()

	fields := r.lineBuffer[:0]
	for more := r.err == nil; more; {
		var field direct.Field
		field, more = r.nextField()
		fields = append(fields, field)
	}
	r.lineBuffer = fields

	if len(fields) > 0 && errors.Is(r.err, io.EOF) {
		return fields, nil // The last line needs no terminator.
	}
	return fields, r.err
}

// startLine moves to the first field of a line, and sets err if the file has ended.
func (r *fieldReader) startLine() {
	const byteOrderMark = "\ufeff"
	r.lineNumber++
	if r.lineNumber == 1 && r.format.Charset != "binary" {
		r.accept(byteOrderMark)
	}
	for r.err == nil && r.format.LinesStartingBy != "" && !r.accept(r.format.LinesStartingBy) {
		r.readByte()
	}

	r.lineBytes = 0
	if r.err == nil {
		_, r.err = r.in.Peek(1)
	}
}

// nextField reads one field, and reports whether the line has another.
func (r *fieldReader) nextField() (_ direct.Field, more bool) {
	format := r.format
	quote := format.FieldsEnclosedBy
	quoted := r.accept(quote)
	text := r.fieldBuffer[:0]
	text = append(text, r.readPlain()...)

	inQuotes, startsWithEscapedN := quoted, false
	for lineEnded := false; !lineEnded && !more; {
		switch {
		case r.err != nil:
			lineEnded = true
			if inQuotes && errors.Is(r.err, io.EOF) {
				r.err = sqlerr.BadValue.New("The file ends inside a field: a closing %s is missing", quote)
			}
		case r.lineBytes > wire.MaxCommandBytes:
			r.err = sqlerr.PacketTooLarge.New(
				"A line of the file is too long: the limit is %d bytes; is a quote left open?", wire.MaxCommandBytes)
		case inQuotes && r.accept(quote+quote):
			text = append(text, quote[0])
		case inQuotes && r.accept(quote+format.FieldsTerminatedBy), !inQuotes && r.accept(format.FieldsTerminatedBy):
			more = true
		case inQuotes && r.accept(quote+format.LinesTerminatedBy), !inQuotes && r.accept(format.LinesTerminatedBy):
			lineEnded = true
		case inQuotes && r.accept(quote):
			// A quote that no terminator follows is part of the text, unless it ends the file.
			_, r.err = r.in.Peek(1)
			inQuotes = r.err == nil
			if inQuotes {
				text = append(text, quote[0])
			}
		case format.FieldsEscapedBy != quote && r.accept(format.FieldsEscapedBy):
			text = append(text, r.readEscaped())
			startsWithEscapedN = string(text) == "N"
		default:
			if c, ok := r.readByte(); ok {
				text = append(text, c)
				text = append(text, r.readPlain()...)
			}
		}
	}
	r.fieldBuffer = text

	// NULL is written \N, or as a bare word in a format that has quotes.
	if startsWithEscapedN && len(text) == 1 || quote != "" && !quoted && string(text) == "NULL" {
		return direct.Field{Null: true}, more
	}
	decoded, valid := r.decode(text)
	if !valid {
		r.err = sqlerr.BadValue.New(
			"Row %d of the file is not UTF-8: convert the file, or name its CHARACTER SET", r.lineNumber)
	}
	return direct.Field{Text: string(decoded)}, more && valid
}

// readEscaped reads the byte after an escape character, and returns the byte that the two stand for.
func (r *fieldReader) readEscaped() byte {
	c, ok := r.readByte()
	if !ok {
		return r.format.FieldsEscapedBy[0]
	}
	if i := strings.IndexByte("0bnrtZ", c); i >= 0 {
		return "\x00\b\n\r\t\x1a"[i]
	}
	return c
}

func (r *fieldReader) readByte() (c byte, ok bool) {
	c, r.err = r.in.ReadByte()
	r.lineBytes++
	return c, r.err == nil
}

// readPlain reads the buffered bytes up to the next special one. They are valid until the next read.
func (r *fieldReader) readPlain() []byte {
	ahead, _ := r.in.Peek(r.in.Buffered()) // Neither Peek nor Discard fails within the buffer.
	if end := slices.IndexFunc(ahead, func(c byte) bool { return r.isSpecial[c] }); end >= 0 {
		ahead = ahead[:end]
	}
	_, _ = r.in.Discard(len(ahead))
	r.lineBytes += len(ahead)
	return ahead
}

// accept consumes a text if it comes next. It never accepts the empty text.
func (r *fieldReader) accept(text string) bool {
	if text == "" {
		return false
	}
	// If Peek fails, readByte meets the same error.
	if ahead, _ := r.in.Peek(len(text)); string(ahead) != text {
		return false
	}
	r.lineBytes += len(text)
	_, err := r.in.Discard(len(text))
	return err == nil
}
