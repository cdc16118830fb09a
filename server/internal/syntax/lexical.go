package syntax

import (
	"slices"
	"strconv"
	"strings"
)

// mysqlVersion is the version that clients are told, as a versioned comment spells it.
const mysqlVersion = 80033

// normalizer rewrites a client's text so that the stock tokenizer reads it as MySQL would. That tokenizer always takes
// a backslash as an escape, drops the one of \% and \_, starts a comment at any -- or //, and runs a versioned comment
// whatever its version is.
//
// Every change inserts one byte, so an offset in the result can be mapped back.
type normalizer struct {
	original string
	// literalBackslashes is set under NO_BACKSLASH_ESCAPES.
	literalBackslashes bool
	ansiQuotes         bool
	// insertions are in order of their offsets.
	insertions []insertion
}

// insertion is a byte that goes before an offset of the original text.
type insertion struct {
	offset int
	added  byte
}

// normalize returns the text for the stock tokenizer.
func (n *normalizer) normalize() string {
	suspects := []string{`\`, "--", "//", "/*!"}
	if !slices.ContainsFunc(suspects, func(suspect string) bool { return strings.Contains(n.original, suspect) }) {
		return n.original
	}
	for offset := 0; offset < len(n.original); {
		offset = n.scan(offset)
	}
	if n.insertions == nil {
		return n.original
	}
	var text strings.Builder
	text.Grow(len(n.original) + len(n.insertions))
	copied := 0
	for _, change := range n.insertions {
		text.WriteString(n.original[copied:change.offset])
		text.WriteByte(change.added)
		copied = change.offset
	}
	text.WriteString(n.original[copied:])
	return text.String()
}

// originalSuffix returns the part of the original text that became a suffix of the normalized one.
func (n *normalizer) originalSuffix(suffix string) string {
	start := len(n.original) - len(suffix)
	for _, change := range slices.Backward(n.insertions) {
		if change.offset <= start {
			break
		}
		start++
	}
	return n.original[start:]
}

func (n *normalizer) insert(offset int, added byte) {
	n.insertions = append(n.insertions, insertion{offset, added})
}

// scan passes over the quoted text, comment or single byte at an offset, and returns the offset after it.
func (n *normalizer) scan(offset int) int {
	rest := n.original[offset:]
	switch rest[0] {
	case '\'':
		return n.scanString(offset)
	case '"':
		if n.ansiQuotes {
			return n.skipPast(offset+1, `"`)
		}
		return n.scanString(offset)
	case '`':
		return n.skipPast(offset+1, "`")
	case '#':
		return n.skipPast(offset, "\n")
	case '-', '/':
		if strings.HasPrefix(rest, "/*") {
			return n.scanBlockComment(offset)
		}
		if len(rest) > 1 && rest[1] == rest[0] {
			return n.scanDoubledSign(offset)
		}
	}
	return offset + 1
}

// skipPast returns the offset after the next terminator, or the end of the text.
func (n *normalizer) skipPast(offset int, terminator string) int {
	length := strings.Index(n.original[offset:], terminator)
	if length < 0 {
		return len(n.original)
	}
	return offset + length + len(terminator)
}

// scanString doubles each backslash that stands for itself. A doubled quote reads as two strings in a row.
func (n *normalizer) scanString(start int) int {
	text, quote := n.original, n.original[start]
	offset := start + 1
	for ; offset < len(text) && text[offset] != quote; offset++ {
		if text[offset] != '\\' {
			continue
		}
		if n.literalBackslashes || strings.HasPrefix(text[offset:], `\%`) || strings.HasPrefix(text[offset:], `\_`) {
			n.insert(offset, '\\')
		} else {
			offset++
		}
	}
	return offset + 1
}

// scanBlockComment makes a plain comment of one that is meant for a later version of MySQL.
func (n *normalizer) scanBlockComment(offset int) int {
	body := n.original[offset+len("/*"):]
	if strings.HasPrefix(body, "M!") {
		return offset + len("/*M!")
	}
	if afterMark, isVersioned := strings.CutPrefix(body, "!"); isVersioned {
		digits := afterMark[:len(afterMark)-len(strings.TrimLeft(afterMark, "0123456789"))]
		if version, err := strconv.Atoi(digits); err != nil || version <= mysqlVersion {
			return offset + len("/*!")
		}
		n.insert(offset+len("/*"), ' ')
	}
	return n.skipPast(offset+len("/*"), "*/")
}

// scanDoubledSign parts -- or // into two operators, unless it starts a comment. In MySQL only -- before white space
// does. The first release also took both elsewhere, so they remain comments where no arithmetic is likely: at the end
// of a line, and at its start unless a digit follows.
func (n *normalizer) scanDoubledSign(offset int) int {
	before := strings.TrimRight(n.original[:offset], " \t")
	after := n.original[offset+2:]
	endsLine := after == "" || after[0] == '\n' || after[0] == '\r'
	startsLine := before == "" || strings.HasSuffix(before, "\n") || strings.HasSuffix(before, ";")
	if endsLine || n.original[offset] == '-' && after[0] <= ' ' || startsLine && (after[0] < '0' || after[0] > '9') {
		return n.skipPast(offset, "\n")
	}
	n.insert(offset+1, ' ')
	return offset + 1
}
