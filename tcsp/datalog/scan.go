package datalog

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

type lexemeKind uint8

const (
	endOfText lexemeKind = iota
	nameLexeme
	variableLexeme
	numberLexeme
	stringLexeme
	punctuationLexeme
)

type lexeme struct {
	kind   lexemeKind
	text   string
	at     position
	offset int
}

// scanner splits text into lexemes, with one lexeme of lookahead. After an error it stays at the end of the text.
type scanner struct {
	text   string
	offset int
	at     position
	next   lexeme
	err    error
}

func (s *scanner) fail(at position, format string, args ...any) {
	if s.err == nil {
		s.err = at.errorf(ErrSyntax, format, args...)
	}
	s.offset = len(s.text)
	s.next = lexeme{at: at, offset: len(s.text)}
}

// skip consumes some bytes and returns them.
func (s *scanner) skip(bytes int) string {
	skipped := s.text[s.offset : s.offset+bytes]
	for _, r := range skipped {
		s.at.column++
		if r == '\n' {
			s.at.line++
			s.at.column = 1
		}
	}
	s.offset += bytes
	return skipped
}

func (s *scanner) skipWhile(test func(rune) bool) string {
	rest := s.text[s.offset:]
	return s.skip(len(rest) - len(strings.TrimLeftFunc(rest, test)))
}

var (
	digitsPattern   = regexp.MustCompile(`^\d+(\.\d+)?`)
	bareDatePattern = regexp.MustCompile(`^\d{4}-\d\d?-\d\d?\b`)
)

func (s *scanner) skipSpaceAndComments() {
	s.skipWhile(unicode.IsSpace)
	for strings.HasPrefix(s.text[s.offset:], "%") {
		s.skipWhile(func(r rune) bool { return r != '\n' && r != '\r' })
		s.skipWhile(unicode.IsSpace)
	}
}

// advance returns the next lexeme, and reads the one after it.
func (s *scanner) advance() lexeme {
	taken := s.next
	s.skipSpaceAndComments()

	rest := s.text[s.offset:]
	s.next = lexeme{at: s.at, offset: s.offset}
	switch first, size := utf8.DecodeRuneInString(rest); {
	case rest == "":
	case first == '"':
		s.quoted(stringLexeme, '"')
	case first == '`':
		s.quoted(nameLexeme, '`')
	case bareDatePattern.MatchString(rest):
		s.fail(s.at, "expected double quotes around the date, as in %q", bareDatePattern.FindString(rest))
	case '0' <= first && first <= '9':
		digits := s.skip(len(digitsPattern.FindString(rest)))
		s.next.kind, s.next.text = numberLexeme, withoutNeedlessZeros(digits)
	case unicode.IsLetter(first) || first == '_':
		s.next.kind = nameLexeme
		if unicode.IsUpper(first) || first == '_' {
			s.next.kind = variableLexeme
		}
		s.next.text = s.skipWhile(func(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) || r == '_' })
	default:
		switch rest[:min(2, len(rest))] {
		case ":-", "?-", "<=", ">=", "!=", "<>":
			size = 2
		}
		s.next.kind, s.next.text = punctuationLexeme, s.skip(size)
	}
	return taken
}

// quoted reads a string or a quoted name. A quotation mark inside it is doubled. In a string, a backslash can also
// escape a quotation mark or another backslash.
func (s *scanner) quoted(kind lexemeKind, mark byte) {
	var text []byte
	rest := s.text[s.offset:]
	for i := 1; i < len(rest); i++ {
		hasNext := i+1 < len(rest)
		doubled := hasNext && rest[i] == mark && rest[i+1] == mark
		escaped := hasNext && kind == stringLexeme && rest[i] == '\\' && (rest[i+1] == mark || rest[i+1] == '\\')
		if doubled || escaped {
			i++
		} else if rest[i] == mark {
			s.skip(i + 1)
			s.next.kind, s.next.text = kind, string(text)
			if kind == nameLexeme && text == nil {
				s.fail(s.next.at, "expected a name between the backquotes")
			}
			return
		}
		text = append(text, rest[i])
	}
	s.fail(s.at, "expected a closing %c for this one", mark)
}

func withoutNeedlessZeros(digits string) string {
	whole, fraction, _ := strings.Cut(digits, ".")
	whole = strings.TrimLeft(whole, "0")
	if whole == "" {
		whole = "0"
	}
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".")
}
