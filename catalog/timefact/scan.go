package timefact

import (
	"regexp"
	"strings"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	// symbolToken is an operator, a parenthesis, a comma, or a character that the language lacks.
	symbolToken
	wordToken
	numberToken
	// timeToken is an unknown or a date.
	timeToken
	quotedToken
)

type token struct {
	kind tokenKind
	// text is the token's text, without any quotes. offset is where the token starts in the fact, in bytes.
	text   string
	offset int
	// closingIndex is the index of the token that closes this opening parenthesis, or 0 if there is none.
	closingIndex int
}

var datePattern = regexp.MustCompile(`^\d{4}-\d\d?-\d\d?([ T]\d\d?:\d\d(:\d\d(\.\d+)?)?)?`)

// scan splits text into tokens. The last one is always an endToken.
func scan(text string) (tokens []token) {
	open := make([]int, 0, 8)
	tokens = make([]token, 0, min(len(text)/3+2, 64))
	for offset := 0; ; {
		rest := text[offset+countLeading(text[offset:], isSpace):]
		next, size := firstToken(rest)
		next.offset = len(text) - len(rest)
		if next.is("(") {
			open = append(open, len(tokens))
		} else if last := len(open) - 1; last >= 0 && next.is(")") {
			tokens[open[last]].closingIndex = len(tokens)
			open = open[:last]
		}

		tokens = append(tokens, next)
		if next.kind == endToken {
			return tokens
		}
		offset = next.offset + size
	}
}

func firstToken(text string) (_ token, size int) {
	if text == "" {
		return token{kind: endToken}, 0
	}
	kind, size := symbolToken, 1
	switch first := text[0]; {
	case first == '?':
		kind, size = timeToken, 1+countLeading(text[1:], inName)
	case isDigit(first) || first == '.':
		kind, size = numberToken, countLeading(text, func(c byte) bool { return isDigit(c) || c == '.' })
		if size == len("2026") && strings.HasPrefix(text[size:], "-") {
			if matched := datePattern.FindString(text); matched != "" {
				kind, size = timeToken, len(matched)
			}
		}
	case isLetter(first):
		kind, size = wordToken, countLeading(text, func(c byte) bool { return isLetter(c) || isDigit(c) })
	case first == '\'' || first == '"':
		if inner, _, closed := strings.Cut(text[1:], text[:1]); closed {
			return token{kind: quotedToken, text: inner}, len(inner) + 2
		}
	case first == '<' || first == '>' || first == '!':
		size = countLeading(text, func(c byte) bool { return strings.IndexByte("<>=!", c) >= 0 })
	}
	return token{kind: kind, text: text[:size]}, size
}

// is reports whether t is the given keyword or symbol, ignoring case.
func (t token) is(text string) bool {
	return len(t.text) == len(text) && t.kind != quotedToken && strings.EqualFold(t.text, text)
}

// countLeading returns the number of leading bytes that pass a test.
func countLeading(text string, test func(byte) bool) (size int) {
	for size < len(text) && test(text[size]) {
		size++
	}
	return size
}

func isSpace(c byte) bool  { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_' }
func inName(c byte) bool   { return isLetter(c) || isDigit(c) || c == '.' || c == ':' }
