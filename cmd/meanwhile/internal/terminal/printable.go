// Package terminal shows progress, and text from outside, to a person.
package terminal

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// Printable spells out the characters that a terminal would obey or hide. It keeps line feeds, and the joiners
// that some scripts need.
func Printable(text string) string {
	var shown strings.Builder
	for _, r := range text {
		if r == '\n' || unicode.IsGraphic(r) || unicode.Is(unicode.Join_Control, r) {
			shown.WriteRune(r)
		} else {
			shown.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return shown.String()
}

// Quote shows a value on one line, and only the start of a long one.
func Quote(value string) string {
	const longest = 80
	if letters := []rune(value); len(letters) > longest {
		return strconv.Quote(string(letters[:longest])) + "..."
	}
	return strconv.Quote(value)
}

// QuoteAll lists values.
func QuoteAll(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = Quote(value)
	}
	return strings.Join(quoted, ", ")
}

// Number writes 2191 as 2,191.
func Number(n int) string { return message.NewPrinter(language.English).Sprint(n) }

// Count puts a number before a noun whose plural ends in s.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}
