package mend

import (
	"context"
	"io"
	"iter"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

// maxQuickSteps is how many steps the matcher may take without checking for cancellation. They take some tenths of a
// second.
const maxQuickSteps = 30_000_000

// regexpSearch finds the matches of a pattern one at a time, and stops when its context is cancelled.
type regexpSearch struct {
	pattern string
	// instructions is an upper bound for the size of the compiled pattern, and so for the steps that the matcher takes
	// on one character.
	instructions int
	// first finds the first match in a string. following finds the first match after the string's first character, so
	// that anchors and word boundaries can see the character before them. Both are nil until compile succeeds.
	first, following *regexp.Regexp
}

func newRegexpSearch(pattern string) *regexpSearch {
	search := &regexpSearch{pattern: pattern, instructions: 2 * len(pattern)}
	// Only a counted repetition makes a program much longer than its pattern.
	if strings.Contains(pattern, "{") {
		if parsed, err := syntax.Parse(pattern, syntax.Perl); err == nil {
			search.instructions = countInstructions(parsed)
		}
	}
	return search
}

// countInstructions returns an upper bound for the size of a pattern's compiled program.
func countInstructions(node *syntax.Regexp) int {
	count := 2 + len(node.Sub)
	if node.Op == syntax.OpLiteral {
		count += len(node.Rune)
	}
	for _, part := range node.Sub {
		count += countInstructions(part)
	}
	if node.Op == syntax.OpRepeat {
		count *= max(node.Min, node.Max, 1)
	}
	return count
}

// isQuick reports whether all matches are found quickly, even if each search reads to the end of the subject.
func (s *regexpSearch) isQuick(subject string) bool {
	length := float64(len(subject))
	return length*length/2*float64(s.instructions) <= maxQuickSteps
}

// compile compiles the pattern once, and reports whether it is valid.
func (s *regexpSearch) compile() bool {
	if s.following != nil {
		return true
	}
	parsed, err := syntax.Parse(s.pattern, syntax.Perl)
	if err != nil {
		return false
	}
	s.first, err = regexp.Compile(s.pattern)
	if err != nil {
		return false
	}

	// Use the printed pattern. The original may end in an open \Q, which would quote the closing parenthesis.
	s.following, err = regexp.Compile(`(?s:.)(` + parsed.String() + `)`)
	return err == nil
}

// matches yields the start and end of each match, as [regexp.Regexp.FindAllStringIndex] would return them.
func (s *regexpSearch) matches(ctx context.Context, subject string) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		previousEnd := -1
		for at := 0; at <= len(subject); {
			match := s.next(ctx, subject, at)
			if match == nil || ctx.Err() != nil {
				return
			}

			// An empty match directly after another match does not count.
			isEmpty := match[0] == match[1]
			if (!isEmpty || match[0] != previousEnd) && !yield(match) {
				return
			}

			previousEnd, at = match[1], match[1]
			if isEmpty {
				_, size := utf8.DecodeRuneInString(subject[at:])
				at += max(size, 1)
			}
		}
	}
}

// next returns the first match that starts at an offset or later.
func (s *regexpSearch) next(ctx context.Context, subject string, at int) []int {
	isQuick := (len(subject)-at)*s.instructions <= maxQuickSteps
	if at == 0 && isQuick {
		return s.first.FindStringIndex(subject)
	}
	if at == 0 {
		return s.first.FindReaderIndex(&interruptibleReader{ctx, subject})
	}

	_, size := utf8.DecodeLastRuneInString(subject[:at])
	from := at - size
	var groups []int
	if isQuick {
		groups = s.following.FindStringSubmatchIndex(subject[from:])
	} else {
		groups = s.following.FindReaderSubmatchIndex(&interruptibleReader{ctx, subject[from:]})
	}
	if groups == nil {
		return nil
	}
	return []int{from + groups[2], from + groups[3]}
}

// interruptibleReader reads a string, and reports its end early once the context is cancelled.
type interruptibleReader struct {
	ctx  context.Context
	rest string
}

func (r *interruptibleReader) ReadRune() (rune, int, error) {
	if r.rest == "" || r.ctx.Err() != nil {
		return 0, 0, io.EOF
	}
	char, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
	return char, size, nil
}
