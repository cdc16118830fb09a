package rewrite

import (
	"regexp"
	"strings"
)

// quotedOrComment matches a quoted text, a plain comment, or either end of a versioned comment such as /*!50003 ... */.
var quotedOrComment = regexp.MustCompile(
	`(?s)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\x60[^\x60]*\x60|(?:--\s|#)[^\n]*|/\*M?!\d*|/\*.*?\*/|\*/`)

// UnwrapVersionComments replaces each versioned comment by its contents. The SQL engine stores a view, a trigger or a
// procedure with such comments in it. A dump then wraps the statement in another, and comments cannot nest.
func UnwrapVersionComments(text string) string {
	return strings.TrimSpace(quotedOrComment.ReplaceAllStringFunc(text, func(match string) string {
		if match == "*/" || strings.HasPrefix(match, "/*!") || strings.HasPrefix(match, "/*M!") {
			return ""
		}
		return match
	}))
}
