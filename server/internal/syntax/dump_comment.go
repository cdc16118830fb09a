package syntax

import (
	"regexp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// A dump holds only what SHOW CREATE TABLE and the like return, so it would lose rules and granularities. SHOW CREATE
// TABLE therefore appends them as comments of the form /*M!999999 'statement' */. MariaDB skips such a comment, because
// it is for a far later version.

// DumpComment returns the comment that creates a rule or a granularity again when it follows a CREATE TABLE.
func DumpComment(d *Declaration) string {
	escaped := strings.ReplaceAll(sql.EscapeSpecialCharactersInComment(d.String()), "*/", `*\/`)
	return "/*M!999999 '" + escaped + "' */"
}

var dumpComment = regexp.MustCompile(`(?s)/\*M!999999 ((?:'(?:[^'\\]|\\.)*')+) \*/`)

// extendDumpComments reads and blanks out a run of dump comments, if the stock parser stopped inside the first.
func (x *extender) extendDumpComments(position int) (extended bool, err error) {
	for _, match := range dumpComment.FindAllStringSubmatchIndex(x.text, -1) {
		start, end := match[0], match[1]
		continuesRun := extended && strings.TrimSpace(x.text[x.replacedUpTo:start]) == ""
		if !continuesRun && (position <= start || position > end+1) {
			continue
		}

		declaration, err := parseDumpComment(x.text[match[2]:match[3]])
		if err != nil {
			return false, err
		}
		x.dumped = append(x.dumped, Clause{Declare: declaration})
		extended = x.replace(start, end, "")
	}
	return extended, nil
}

// parseDumpComment parses the string literal in a dump comment.
func parseDumpComment(literal string) (*Declaration, error) {
	var inner extender
	lex.Each(literal, ast.ParserOptions{}, func(t lex.Token) bool {
		inner.original, inner.text = t.Text, t.Text
		return false
	})
	inner.tokenize()

	p := clauseParser{tokens: inner.tokens, source: &inner}
	declaration := p.declaration()
	p.expect(declaration.Action == Create, "CREATE", ruleUsage)
	if p.err != nil {
		return nil, p.err
	}

	// Several tables may bring the same declaration, and the dump may be restored into a database of another name.
	declaration.OrReplace = true
	declaration.Database, declaration.Qualifiers = "", nil
	return declaration, nil
}
