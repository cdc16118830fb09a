// Package terminal formats output for a person: progress bars, counts, and text from files or servers, which must be
// escaped so that it cannot control the terminal.
package terminal

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// Printable escapes the characters that a terminal would obey or hide. It keeps line feeds, and the zero-width joiners
// that some writing systems need.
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

// Quote returns a value in quotes and on one line. A long value is cut short.
func Quote(value string) string {
	const longest = 80
	if letters := []rune(value); len(letters) > longest {
		return strconv.Quote(string(letters[:longest])) + "..."
	}
	return strconv.Quote(value)
}

// QuoteAll quotes each value, and joins them with commas.
func QuoteAll(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = Quote(value)
	}
	return strings.Join(quoted, ", ")
}

// Number writes 2191 as 2,191.
func Number(n int) string { return message.NewPrinter(language.English).Sprint(n) }

// Count returns a number and a noun, as in "1 row" or "2,191 rows".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}
