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
	signLexeme
)

type lexeme struct {
	kind   lexemeKind
	text   string
	at     place
	offset int
}

// scanner stays at the end of the text after its first error.
type scanner struct {
	text   string
	offset int
	at     place
	next   lexeme
	err    error
}

func (s *scanner) fail(at place, format string, args ...any) {
	if s.err == nil {
		s.err = at.errorf(ErrSyntax, format, args...)
	}
	s.offset, s.next = len(s.text), lexeme{at: at, offset: len(s.text)}
}

func (s *scanner) skip(bytes int) string {
	skipped := s.text[s.offset : s.offset+bytes]
	for _, r := range skipped {
		if s.at.column++; r == '\n' {
			s.at.line, s.at.column = s.at.line+1, 1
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

// advance returns the next lexeme, and reads the one after it.
func (s *scanner) advance() lexeme {
	taken := s.next
	for s.skipWhile(unicode.IsSpace); strings.HasPrefix(s.text[s.offset:], "%"); s.skipWhile(unicode.IsSpace) {
		s.skipWhile(func(r rune) bool { return r != '\n' && r != '\r' })
	}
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
		s.next.kind, s.next.text = numberLexeme, withoutNeedlessZeros(s.skip(len(digitsPattern.FindString(rest))))
	case unicode.IsLetter(first) || first == '_':
		if s.next.kind = nameLexeme; unicode.IsUpper(first) || first == '_' {
			s.next.kind = variableLexeme
		}
		s.next.text = s.skipWhile(func(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) || r == '_' })
	default:
		switch rest[:min(2, len(rest))] {
		case ":-", "?-", "<=", ">=", "!=", "<>":
			size = 2
		}
		s.next.kind, s.next.text = signLexeme, s.skip(size)
	}
	return taken
}

// quoted reads up to the closing mark. A mark inside is doubled, or in a string follows a backslash.
func (s *scanner) quoted(kind lexemeKind, mark byte) {
	var text []byte
	rest := s.text[s.offset:]
	for i := 1; i < len(rest); i++ {
		if i+1 < len(rest) && (rest[i] == mark && rest[i+1] == mark || kind == stringLexeme && rest[i] == '\\' && (rest[i+1] == mark || rest[i+1] == '\\')) {
			i++
		} else if rest[i] == mark {
			s.skip(i + 1)
			if s.next.kind, s.next.text = kind, string(text); kind == nameLexeme && text == nil {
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
	if whole = strings.TrimLeft(whole, "0"); whole == "" {
		whole = "0"
	}
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".")
}
