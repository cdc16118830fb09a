package syntax

import (
	"regexp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// DumpComment returns a comment that makes a rule or a granularity again when it follows a CREATE TABLE. MariaDB passes
// over it.
func DumpComment(d *Declaration) string {
	return "/*M!999999 '" + strings.ReplaceAll(sql.EscapeSpecialCharactersInComment(d.String()), "*/", `*\/`) + "' */"
}

var carried = regexp.MustCompile(`(?s)/\*M!999999 ((?:'(?:[^'\\]|\\.)*')+) \*/`)

// extendCarried takes out the comments that DumpComment wrote, if the stock parser stopped in the first.
func (x *extender) extendCarried(position int) (extended bool, err error) {
	for _, at := range carried.FindAllStringSubmatchIndex(x.text, -1) {
		follows := extended && strings.TrimSpace(x.text[x.reached:at[0]]) == ""
		if !follows && (position <= at[0] || position > at[1]+1) {
			continue
		}
		var inner extender
		lex.Each(x.text[at[2]:at[3]], ast.ParserOptions{}, func(t lex.Token) bool {
			inner.original, inner.text = t.Text, t.Text
			return false
		})
		inner.tokenize()
		p := clauseParser{tokens: inner.tokens, source: &inner}
		declaration := p.declaration()
		if p.expect(declaration.Action == Create, "CREATE", ruleForm); p.err != nil {
			return false, p.err
		}
		// A dump may be restored into a database of another name.
		declaration.OrReplace, declaration.Database, declaration.Qualifiers = true, "", nil
		x.carried, extended = append(x.carried, Clause{Declare: declaration}), x.replace(at[0], at[1], "")
	}
	return extended, nil
}
