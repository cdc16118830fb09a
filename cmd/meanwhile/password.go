package main

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// readPassword takes the one line of a file that is not blank, or else the environment.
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
	var filled []string
	for line := range strings.FieldsFuncSeq(string(contents), func(r rune) bool { return r == '\r' || r == '\n' }) {
		if strings.TrimSpace(line) != "" {
			filled = append(filled, line)
		}
	}
	switch {
	case len(filled) != 1 || strings.ContainsAny(filled[0], "\x00\ufffd"):
		return "", fmt.Errorf("%s must hold the password as one line of UTF-8 or UTF-16 text", file)
	case filled[0] != strings.TrimSpace(filled[0]):
		return "", fmt.Errorf("the password in %s begins or ends with a space: remove it, or set %s if it is meant", file, variable)
	}
	return filled[0], nil
}
