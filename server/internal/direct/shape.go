package direct

import "strings"

// kind is the lexical class of a literal.
type kind uint8

const (
	null kind = iota
	// An integer is only digits, and a decimal has a point among them. Either may have a minus sign.
	integer
	decimal
	text
	// A boolean is TRUE or FALSE, and its text is 1 or 0.
	boolean
	// A parameter is a question mark that has not been replaced by its value yet.
	parameter
)

// literal is a value as it was written, but without quotes and escapes.
type literal struct {
	kind kind
	text string
}

// maxShapeBytes limits the length of a shape, and so the memory of a connection's cache.
const maxShapeBytes = 2048

// scanner splits a statement into its literals and its shape, which is the text with a question mark for each literal.
// The shape keeps only the first of the rows after VALUES. The scanner gives up on anything that needs the grammar or
// the SQL mode to read, such as comments, double quotes, variables and introducers.
type scanner struct {
	// rest is the text that has not been read yet.
	rest     string
	shape    []byte
	literals []literal
}

// scan reports whether the text could be split. It overwrites the previous shape and literals.
func (s *scanner) scan(statement string) bool {
	s.rest = strings.TrimRight(statement, "; \t\r\n")
	s.shape, s.literals = s.shape[:0], s.literals[:0]
	s.skipSpace()
	verb := s.word()
	isInsert := strings.EqualFold(verb, "insert")
	if !isInsert && !strings.EqualFold(verb, "select") {
		return false
	}
	s.shape = append(s.shape, verb...)

	for s.rest != "" && len(s.shape) < maxShapeBytes {
		switch c := s.rest[0]; {
		case s.literal():
			s.shape = append(s.shape, '?')
		case isLetter(c):
			word := s.word()
			s.shape = append(s.shape, word...)
			if isInsert && strings.EqualFold(word, "values") {
				return s.rows()
			}
			if strings.HasPrefix(s.rest, "'") {
				return false // The word may belong to the literal, as in x'41'.
			}
		case c == '`':
			length := strings.IndexByte(s.rest[1:], '`') + 2
			if length == 1 || strings.ContainsRune(s.rest[:length], '\\') {
				return false
			}
			s.copyToShape(length)
		case isSpace(c) || strings.IndexByte("(),.*<=>", c) >= 0:
			s.copyToShape(1)
		default:
			return false
		}
	}
	return s.rest == ""
}

func (s *scanner) copyToShape(length int) {
	s.shape = append(s.shape, s.rest[:length]...)
	s.rest = s.rest[length:]
}

// rows reads the rows after VALUES, which must end the text, hold only literals, and all have the same width.
func (s *scanner) rows() bool {
	if len(s.literals) > 0 {
		return false
	}

	width := 0
	for more := true; more; more = s.accept(',') {
		before := len(s.literals)
		if !s.accept('(') {
			return false
		}
		for more := true; more; more = s.accept(',') {
			if !s.literal() {
				return false
			}
		}
		if width == 0 {
			width = len(s.literals)
		}
		if !s.accept(')') || len(s.literals)-before != width {
			return false
		}
	}

	s.shape = append(s.shape, "(?"...)
	for range width - 1 {
		s.shape = append(s.shape, ",?"...)
	}
	s.shape = append(s.shape, ')')
	return s.rest == "" && len(s.shape) <= maxShapeBytes
}

// accept consumes a character if it comes next, and the space around it.
func (s *scanner) accept(c byte) bool {
	s.skipSpace()
	if s.rest == "" || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	s.skipSpace()
	return true
}

func (s *scanner) skipSpace() { s.takeWhile(isSpace) }

func (s *scanner) word() string { return s.takeWhile(isWordByte) }

func (s *scanner) takeWhile(wanted func(byte) bool) (taken string) {
	length := 0
	for length < len(s.rest) && wanted(s.rest[length]) {
		length++
	}
	taken, s.rest = s.rest[:length], s.rest[length:]
	return taken
}

// literal consumes a literal if one comes next, and the character after it could not continue it.
func (s *scanner) literal() bool {
	before := s.rest
	found, ok := s.value()
	if !ok || s.rest != "" && (isWordByte(s.rest[0]) || strings.IndexByte(".'?`", s.rest[0]) >= 0) {
		s.rest = before
		return false
	}
	s.literals = append(s.literals, found)
	return true
}

// value reads what may be a literal. If it is not one, the caller must restore rest.
func (s *scanner) value() (_ literal, ok bool) {
	switch start := s.rest; {
	case start == "":
		return literal{}, false
	case start[0] == '\'':
		return s.quoted()
	case start[0] == '?':
		s.rest = start[1:]
		return literal{kind: parameter}, true
	case start[0] == '-' || isDigit(start[0]):
		return s.number()
	}
	switch word := s.word(); {
	case strings.EqualFold(word, "null"):
		return literal{kind: null}, true
	case strings.EqualFold(word, "true"):
		return literal{boolean, "1"}, true
	default:
		return literal{boolean, "0"}, strings.EqualFold(word, "false")
	}
}

func (s *scanner) number() (_ literal, ok bool) {
	start := s.rest
	s.rest = strings.TrimPrefix(s.rest, "-")
	ok = s.takeWhile(isDigit) != ""

	numberKind := integer
	if strings.HasPrefix(s.rest, ".") {
		numberKind = decimal
		s.rest = s.rest[1:]
		ok = s.takeWhile(isDigit) != "" && ok
	}
	return literal{numberKind, start[:len(start)-len(s.rest)]}, ok
}

// escapes lists the characters that may follow a backslash, and escaped lists what each pair stands for.
const escapes, escaped = `\'"nrt0`, "\\'\"\n\r\t\x00"

// quoted reads a string in single quotes.
func (s *scanner) quoted() (_ literal, ok bool) {
	// unescaped holds the text up to the last escape. Each escape, like a doubled quote, is two bytes long.
	var unescaped []byte
	for s.rest = s.rest[1:]; ; s.rest = s.rest[2:] {
		plain := s.takeWhile(func(c byte) bool { return c != '\'' && c != '\\' })
		switch {
		case strings.HasPrefix(s.rest, "''"):
			unescaped = append(append(unescaped, plain...), '\'')
		case strings.HasPrefix(s.rest, "'"):
			s.rest = s.rest[1:]
			return literal{text, string(unescaped) + plain}, true
		case len(s.rest) < 2 || strings.IndexByte(escapes, s.rest[1]) < 0:
			return literal{}, false
		default:
			unescaped = append(append(unescaped, plain...), escaped[strings.IndexByte(escapes, s.rest[1])])
		}
	}
}

func isSpace(c byte) bool    { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }
func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isLetter(c byte) bool   { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }
func isWordByte(c byte) bool { return isLetter(c) || isDigit(c) }

// parseLiteral returns the literal that is the whole of a text.
func parseLiteral(written string) (_ literal, ok bool) {
	s := scanner{rest: written}
	if !s.literal() || s.rest != "" {
		return literal{}, false
	}
	return s.literals[0], true
}
