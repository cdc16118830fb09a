package rewrite

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// mysqlVersion is the version that clients are told, in the form that a versioned comment uses.
const mysqlVersion = 80033

// Normalizer rewrites a client's text so that the stock tokenizer reads it as MySQL would. That tokenizer always takes
// a backslash as an escape, drops the backslash of \% and \_, starts a comment at any -- or //, and runs a versioned
// comment whatever its version is.
//
// Every change inserts one byte, so an offset in the result can be mapped back to the original.
type Normalizer struct {
	Original string
	// LiteralBackslashes is set under NO_BACKSLASH_ESCAPES.
	LiteralBackslashes bool
	ANSIQuotes         bool
	// WidensForShare adds spaces within each FOR SHARE, so that the marker which replaces it fits. It costs a scan of
	// every text, so it is set only after a syntax error.
	WidensForShare bool
	// insertions are in order of their offsets.
	insertions []insertion
}

// insertion is a byte that goes before an offset of the original text.
type insertion struct {
	offset int
	added  byte
}

// Normalize returns the text for the stock tokenizer.
func (n *Normalizer) Normalize() string {
	n.insertions = nil
	suspects := []string{`\`, "--", "//", "/*!"}
	isPresent := func(suspect string) bool { return strings.Contains(n.Original, suspect) }
	if !n.WidensForShare && !slices.ContainsFunc(suspects, isPresent) {
		return n.Original
	}
	for offset := 0; offset < len(n.Original); {
		offset = n.scan(offset)
	}
	if n.insertions == nil {
		return n.Original
	}

	var text strings.Builder
	text.Grow(len(n.Original) + len(n.insertions))
	copied := 0
	for _, change := range n.insertions {
		text.WriteString(n.Original[copied:change.offset])
		text.WriteByte(change.added)
		copied = change.offset
	}
	text.WriteString(n.Original[copied:])
	return text.String()
}

// OriginalSuffix returns the part of the original text that became a suffix of the normalized one.
func (n *Normalizer) OriginalSuffix(suffix string) string {
	start := len(n.Original) - len(suffix)
	for _, change := range slices.Backward(n.insertions) {
		if change.offset <= start {
			break
		}
		start++
	}
	return n.Original[start:]
}

func (n *Normalizer) insert(offset int, added byte) {
	n.insertions = append(n.insertions, insertion{offset, added})
}

// scan skips the quoted text, comment or single byte at an offset, and returns the offset after it.
func (n *Normalizer) scan(offset int) int {
	rest := n.Original[offset:]
	switch rest[0] {
	case '\'':
		return n.scanString(offset)
	case '"':
		if n.ANSIQuotes {
			return n.skipPast(offset+1, `"`)
		}
		return n.scanString(offset)
	case '`':
		return n.skipPast(offset+1, "`")
	case 'f', 'F':
		if n.WidensForShare {
			return n.scanForShare(offset)
		}
	case '#':
		return n.skipPast(offset, "\n")
	case '-', '/':
		if strings.HasPrefix(rest, "/*") {
			return n.scanBlockComment(offset)
		}
		if len(rest) > 1 && rest[1] == rest[0] {
			return n.scanDoubledOperator(offset)
		}
	}
	return offset + 1
}

var forShare = regexp.MustCompile(`(?i)^for\s+share\b`)

// scanForShare widens a FOR SHARE that starts at an offset.
func (n *Normalizer) scanForShare(offset int) int {
	const width = len(" FOR UPDATE OF __999")
	clause := forShare.FindString(n.Original[offset:])
	if clause == "" {
		return offset + 1
	}
	for range width - len(clause) {
		n.insert(offset+len("for"), ' ')
	}
	return offset + len(clause)
}

// skipPast returns the offset after the next terminator, or the end of the text.
func (n *Normalizer) skipPast(offset int, terminator string) int {
	length := strings.Index(n.Original[offset:], terminator)
	if length < 0 {
		return len(n.Original)
	}
	return offset + length + len(terminator)
}

// scanString doubles each backslash that stands for itself. A doubled quote reads as two strings in a row.
func (n *Normalizer) scanString(start int) int {
	text, quote := n.Original, n.Original[start]
	offset := start + 1
	for ; offset < len(text) && text[offset] != quote; offset++ {
		if text[offset] != '\\' {
			continue
		}
		escapesWildcard := strings.HasPrefix(text[offset:], `\%`) || strings.HasPrefix(text[offset:], `\_`)
		if n.LiteralBackslashes || escapesWildcard {
			n.insert(offset, '\\')
		} else {
			offset++
		}
	}
	return offset + 1
}

// scanBlockComment turns a comment for a later version of MySQL into a plain one. It skips a plain comment whole, but
// only the opening of one whose contents are run.
func (n *Normalizer) scanBlockComment(offset int) int {
	body := n.Original[offset+len("/*"):]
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

// scanDoubledOperator splits -- or // into two operators, unless it starts a comment. In MySQL only -- followed by
// white space does. The first release also accepted both elsewhere, so they stay comments where arithmetic is unlikely:
// at the end of a line, and at its start unless a digit follows.
func (n *Normalizer) scanDoubledOperator(offset int) int {
	before := strings.TrimRight(n.Original[:offset], " \t")
	after := n.Original[offset+2:]
	endsLine := after == "" || after[0] == '\n' || after[0] == '\r'
	startsLine := before == "" || strings.HasSuffix(before, "\n") || strings.HasSuffix(before, ";")
	if endsLine || n.Original[offset] == '-' && after[0] <= ' ' || startsLine && (after[0] < '0' || after[0] > '9') {
		return n.skipPast(offset, "\n")
	}
	n.insert(offset+1, ' ')
	return offset + 1
}
