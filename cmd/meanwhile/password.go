package main

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// readPassword returns the password in a file, or in an environment variable if no file is named. The file must have
// exactly one line that is not blank. It may be UTF-8, or UTF-16 with a byte order mark, as Windows editors save it.
func readPassword(file, variable string) (string, error) {
	if file == "" {
		return os.Getenv(variable), nil
	}
	contents, err := os.ReadFile(file)
	if err == nil {
		contents, _, err = transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), contents)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the password: %w", err)
	}

	lines := nonBlankLines(string(contents))
	// A NUL or a replacement character shows that the file is in another encoding.
	if len(lines) != 1 || strings.ContainsAny(lines[0], "\x00\ufffd") {
		return "", fmt.Errorf("%s must hold the password as one line of UTF-8 or UTF-16 text", file)
	}
	password := lines[0]
	if password != strings.TrimSpace(password) {
		return "", fmt.Errorf("the password in %s begins or ends with a space: remove it, or set %s if it is meant",
			file, variable)
	}
	return password, nil
}

func nonBlankLines(text string) (lines []string) {
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		if strings.TrimSpace(line) != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
